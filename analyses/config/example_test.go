package config_test

import (
	"fmt"

	"github.com/incranalyze/incranalyze/analyses/config"
)

func ExampleParse() {
	_, err := config.Parse(config.FileName, []byte(`
enable = ["deadcode"]
exlude = ["internal/gen"]
`))
	fmt.Println(err)
	// Output: .incranalyze.toml:3: unknown key "exlude"; did you mean "exclude"?
}
