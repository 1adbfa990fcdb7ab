package output

import (
	"fmt"
	"io"
	"sync/atomic"
	"time"
)

const (
	progressDelay = 400 * time.Millisecond // quicker runs show nothing
	progressTick  = 100 * time.Millisecond
	eraseLine     = "\r\x1b[K"
)

// A Progress is a line on a terminal that tells how far a long run is.
type Progress struct {
	done, total atomic.Int64
	stop        chan struct{} // nil if nothing is shown
}

// StartProgress starts a progress line if w is a terminal.
func StartProgress(w io.Writer) *Progress {
	p := &Progress{}
	if IsTerminal(w) {
		p.stop = make(chan struct{})
		go p.draw(w)
	}
	return p
}

// Set tells how many of the packages are done.
func (p *Progress) Set(done, total int) {
	p.done.Store(int64(done))
	p.total.Store(int64(total))
}

// Stop erases the line. It must be called once, before anything else is printed.
func (p *Progress) Stop() {
	if p.stop != nil {
		p.stop <- struct{}{}
		<-p.stop
	}
}

func (p *Progress) draw(w io.Writer) {
	defer close(p.stop)
	start, drawn := time.Now(), false
	for wait := progressDelay; ; wait = progressTick {
		select {
		case <-p.stop:
			if drawn {
				fmt.Fprint(w, eraseLine)
			}
			return
		case <-time.After(wait):
		}
		stage := "loading packages"
		if total := p.total.Load(); total > 0 {
			stage = fmt.Sprintf("checking packages: %d/%d", p.done.Load(), total)
		}
		fmt.Fprintf(w, "%s%s (%.1f s)", eraseLine, stage, time.Since(start).Seconds())
		drawn = true
	}
}
