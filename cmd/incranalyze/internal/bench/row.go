package main

import (
	"fmt"
	"time"
)

// A row compares us with a peer at one kind of work.
type row struct {
	work       string
	peer       peer
	ours, them string  // the figures, with their units
	ratio      float64 // the peer's cost over ours; 0 if unknown
	target     float64 // the least ratio that meets the target
	aim        float64 // a further goal, or 0
}

func timeRow(work string, p peer, ours, them time.Duration, target, aim float64) row {
	return row{work, p, duration(ours), duration(them), float64(them) / float64(max(ours, 1)), target, aim}
}

func memoryRow(work string, p peer, ours, them byteCount, target, aim float64) row {
	return row{work, p, ours.String(), them.String(), float64(them) / float64(max(ours, 1)), target, aim}
}

func (r row) verdict() string {
	switch {
	case r.ratio == 0:
		return "not measured"
	case r.ratio < r.target:
		return "missed"
	case r.ratio < r.aim:
		return "met, aim missed"
	}
	return "met"
}

func (r row) goal() string {
	if r.aim == 0 {
		return fmt.Sprintf("%g×", r.target)
	}
	return fmt.Sprintf("%g×, aim %g×", r.target, r.aim)
}

func comparison(rows []row) string {
	cells := [][]string{{"work", "incranalyze", "peer", "peer ÷ ours", "target", "result"}}
	for _, r := range rows {
		cells = append(cells, []string{r.work, r.ours, r.peer.title + " " + r.them, number(r.ratio) + "×", r.goal(), r.verdict()})
	}
	return markdown(cells)
}
