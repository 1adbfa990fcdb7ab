package solve

import "fmt"

func loadGraph(in *lineReader, _ options) (problem, error) {
	return nil, fmt.Errorf("%s: graphs are not supported yet", in.name)
}
