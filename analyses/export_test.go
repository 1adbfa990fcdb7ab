package analyses

import (
	"fmt"

	"github.com/incranalyze/incranalyze/analyses/internal/source"
	"github.com/incranalyze/incranalyze/analyses/internal/summary"
	"github.com/incranalyze/incranalyze/analyses/internal/wire"
)

// Summaries returns a digest of each declaration's summary. One that is out
// of date shows here even if no finding depends on it.
func (w *Workspace) Summaries() map[string]uint64 {
	digests := map[string]uint64{}
	for decl, s := range w.program.Summaries() {
		name := fmt.Sprintf("%s %x", w.program.Decl(decl).Name, decl)
		digests[name] = source.Sum(wire.Encode(func(c *wire.Codec) { summary.Code(c, s) }))
	}
	return digests
}
