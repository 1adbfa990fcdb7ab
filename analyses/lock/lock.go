// Package lock finds mutexes that are locked twice, or left locked.
//
// Invariant: a mutex is named by the way to it from a parameter, a variable or
// a local value, and a finding needs both of its ends to have the same name.
// Two instances are therefore never confused; one instance under two names is missed.
//
// Cost: a walk for each mutex that a function locks or unlocks, and one
// production for each call that passes on a value with a mutex in it.
package lock

import "github.com/incranalyze/incranalyze/analyses/check"

// Check finds a mutex that is taken again while it is held, and a return that
// leaves held a lock which other paths release.
var Check = &check.Check{
	Name:    "lock",
	Emit:    emit,
	Globals: []string{"Mutex", "RWMutex"},
	Doc: check.Doc{
		Summary: "A mutex is locked again while it is held, or a return leaves it locked.",
		Details: `Go's mutexes are not re-entrant: a goroutine that locks one twice waits for ever. That includes
RLock under RLock, which blocks as soon as a writer is waiting between the two.

The check follows each sync.Mutex, sync.RWMutex and sync.Locker through calls, interfaces, literals, callbacks,
iterators and the String methods that fmt calls. It tells instances apart, and understands defer, TryLock,
conditional locking, goroutines, and helpers that lock or unlock for their caller. The finding is in the function
that holds the lock, at the second Lock or at the call that leads to it.

It also reports a return that leaves a lock held where other paths release it, once, at the return. A function that
holds the lock whenever it succeeds, and whose callers unlock, is taken to lock for them.`,
		Bad: `package main

import "sync"

type Counter struct {
	mu sync.Mutex
	n  int
}

func (c *Counter) Value() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.n
}

func (c *Counter) Next() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.n++
	return c.Value() // want lock
}

func main() { println(new(Counter).Next()) }
`,
		Good: `package main

import "sync"

type Counter struct {
	mu sync.Mutex
	n  int
}

func (c *Counter) Value() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.n
}

func (c *Counter) Next() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.n++
	return c.n
}

func main() { println(new(Counter).Next()) }
`,
		Fix: "Move the work into a helper that expects the lock to be held, and call that from both places; or release the lock before the call. For a missing Unlock, defer it right after the Lock.",
		Limits: `- One instance under two names is taken for two, but for a member's pointer back to its owner. A call's result and an RLocker are other names.
- A call is taken to be possible unless a constant or a boolean argument rules it out; the values of fields do not.
- Callers are not told of a Lock that a function makes depend on a parameter that is no boolean or on a value in a context, that it reaches only to make up for a nil argument, or that lies behind tests of two flags or enumerations of the mutex's owner.
- Two locks that are taken in opposite orders are not reported, nor is a wait for a goroutine that needs the lock.
- Functions that do not name a mutex pass it on only if it is at most one pointer away from a parameter, or in a variable of their own package, and for at most six mutexes each, two behind any one pointer.
- Data that is used without its mutex is not reported.
- A function that locks and never unlocks is taken to lock for its caller.
- At most 32 mutexes are followed in one function, and as few as four in a very long one. Those that a first look shows to be unlocked in time are left out first.
- Paths that panic are not followed.
- In a function with very many branches, paths beyond a budget are not followed.`,
	},
}
