// Package parallel spreads independent pieces of work over the processors.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Each calls do on every item, starting them in order, and returns when all
// are done. Once ctx is cancelled it starts no more, and returns ctx's error.
func Each[T any](ctx context.Context, items []T, do func(T)) error {
	var next atomic.Int64
	work := func() {
		for ctx.Err() == nil {
			i := int(next.Add(1)) - 1
			if i >= len(items) {
				return
			}
			do(items[i])
		}
	}
	// One more than there are processors, since work waits for imports and files.
	var group sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), len(items)-1) {
		group.Go(work)
	}
	work()
	group.Wait()
	return ctx.Err()
}
