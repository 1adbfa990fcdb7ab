package shortest

import (
	"fmt"
	"math"

	"github.com/incranalyze/incranalyze/framework/shortest/internal/engine"
	"github.com/incranalyze/incranalyze/framework/shortest/internal/graph"
)

// checkNumber refuses what is no weight at all. index is the arc's position in the input.
func checkNumber[W Weight](a Arc[W], index int) *Error {
	if a.Weight-a.Weight != 0 {
		return refuse(ErrInvalid, index, "arc %d -> %d has weight %v, which is not a finite number", a.From, a.To, a.Weight)
	}
	return nil
}

// checkWeight refuses an arc that the algorithm cannot hold. A loop that is not
// negative lies on no shortest path, so every algorithm takes it.
func (p *Paths[W]) checkWeight(a Arc[W], index int) *Error {
	var need string
	switch w, rule := float64(a.Weight), p.traits.weights; {
	case a.From == a.To && w < 0:
		err := cycleError([]int{a.From}, true)
		err.Index = index
		return err
	case a.From == a.To:
		return nil
	case math.Abs(w) > p.maxSpan:
		return refuse(ErrOverflow, index, "arc %d -> %d has weight %v, so distances could overflow; the limit is %.3g", a.From, a.To, a.Weight, p.maxSpan)
	case rule == notNegative && w < 0:
		need = "weights that are not negative"
	case rule == positive && w <= 0:
		need = "positive weights"
	case rule == smallWhole && (w < 1 || w > maxSmallWeight || w != math.Trunc(w)):
		need = fmt.Sprint("whole weights from 1 to ", maxSmallWeight)
	default:
		return nil
	}
	return refuse(ErrUnsupported, index, "%s needs %s, but arc %d -> %d has weight %v", p.traits.name, need, a.From, a.To, a.Weight)
}

// checkDirection refuses the edit that c makes if it goes the wrong way.
func (p *Paths[W]) checkDirection(c Change[W], e graph.Edit[W], index int) *Error {
	var takes string
	switch {
	case e.Raises() && p.traits.noRaises:
		takes = "insertions and decreases"
	case !e.Raises() && p.traits.noLowering:
		takes = "deletions and increases"
	default:
		return nil
	}
	does := fmt.Sprintf("goes from weight %v to %v", e.Old, e.New)
	if e.Old == p.graph.Inf {
		does = "is inserted"
	} else if c.Remove {
		does = "is deleted"
	}
	return refuse(ErrUnsupported, index, "%s takes only %s, but arc %d -> %d %s", p.traits.name, takes, c.From, c.To, does)
}

// checkSize refuses an all-pairs table for n vertices that would not fit.
func (p *Paths[W]) checkSize(n int) *Error {
	side := float64(engine.TableSide(min(max(n, 0), math.MaxInt/2)))
	need := side * side * float64(p.traits.pairBytes)
	// Tables, and the queue of DemetrescuItaliano, are indexed by pair.
	if need > float64(p.memory) || need > 0 && side*side > math.MaxInt32 {
		limit := min(float64(p.memory), math.MaxInt32*float64(p.traits.pairBytes))
		return refuse(ErrTooLarge, -1, "the all-pairs table of %s for %d vertices is too large: it needs %s of memory, and the limit is %s; %s keeps only the sources asked about",
			p.traits.name, n, byteSize(need), byteSize(limit), BatchSSSP)
	}
	return nil
}

func byteSize(n float64) string {
	units := []string{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"}
	for n >= 1000 && len(units) > 1 {
		n, units = n/1024, units[1:]
	}
	return fmt.Sprintf("%.3g %s", n, units[0])
}

// blame points err at the one of n arcs that most likely caused it: the last on
// its cycle, or the heaviest in an overflow. arc reports false for a removal.
func blame[W Weight](err *Error, n int, arc func(int) (Arc[W], bool)) *Error {
	next := make(map[int]int, len(err.Cycle))
	for i := 1; i < len(err.Cycle); i++ {
		next[err.Cycle[i-1]] = err.Cycle[i]
	}
	heaviest := -1.0
	for i := range n {
		a, ok := arc(i)
		if !ok {
			continue
		}
		if to, onCycle := next[a.From]; onCycle && to == a.To {
			err.Index = i
		} else if w := math.Abs(float64(a.Weight)); err.kind == ErrOverflow && w >= heaviest {
			err.Index, heaviest = i, w
		}
	}
	return err
}
