package engine

// draft chooses blockers so that each pair within an arc's length of the depth
// has one on a shortest path, after its start. Every longer path begins with
// such a pair.
//
// The survey draws a random sample, which misses a path now and then and so
// gives a wrong distance. Here a path that has no blocker yet drafts its vertex
// of least random rank: chance decides only how many blockers there are.
func (e *king[W]) draft() {
	n := int32(e.g.Len())
	e.blockers = e.blockers[:0]
	for x := range n {
		short := e.short.row(x)
	pairs:
		for z := range n {
			if short[z] == e.g.Inf || short[z] <= e.depth-e.heaviest {
				continue
			}
			onPath := func(b int32) bool {
				e.g.Work++
				return b != x && short[b] <= short[z] && *e.short.at(b, z) == short[z]-short[b]
			}
			for _, b := range e.blockers {
				if onPath(b) {
					continue pairs
				}
			}
			pick := z
			for b := range n {
				if e.rank[b] < e.rank[pick] && onPath(b) {
					pick = b
				}
			}
			e.blockers = append(e.blockers, pick)
		}
	}
}

// stitch computes all distances from the short ones, by the survey's steps (ii) to (iv).
func (e *king[W]) stitch() {
	e.draft()
	m, k := minPlus[W]{e.g}, len(e.blockers)
	among := m.matrix(k, k)
	for i, s := range e.blockers {
		for j, t := range e.blockers {
			among[i][j] = *e.short.at(s, t)
		}
	}
	closed := m.matrix(k, k)
	m.closure(among, closed)
	toBlocker := make([]W, k)
	var long []int32 // a finite short distance is exact, so only these need stitching
	for x := range int32(e.g.Len()) {
		short, dist := e.short.row(x), e.row(x)
		long = long[:0]
		for y, d := range short {
			if dist[y] = d; d == e.g.Inf {
				long = append(long, int32(y))
			}
		}
		e.g.Work += len(short)
		if len(long) == 0 {
			continue
		}
		for i, s := range e.blockers {
			toBlocker[i] = short[s]
		}
		for i, s := range e.blockers {
			m.relax(toBlocker, short[s], closed[i])
		}
		for i, s := range e.blockers {
			if toBlocker[i] == e.g.Inf {
				continue
			}
			onward := e.short.row(s)
			e.g.Work += len(long)
			for _, y := range long {
				if d := onward[y]; d != e.g.Inf {
					dist[y] = min(dist[y], toBlocker[i]+d)
				}
			}
		}
	}
}
