package solve

import "fmt"

func loadGrammar(in *lineReader, _ options) (problem, error) {
	return nil, fmt.Errorf("%s: grammars are not supported yet", in.name)
}
