package project

import "sync"

// chore is upkeep that runs beside the jobs. Requests made while it runs are served by one more run.
type chore struct {
	project *Project
	do      func()

	mu              sync.Mutex
	running, wanted bool
}

// request needs a caller that holds the project.
func (c *chore) request() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.wanted = true; c.running {
		return
	}
	c.running = true
	c.project.holdAgain(1)
	go func() {
		defer c.project.release()
		for c.next() {
			c.do()
		}
	}()
}

func (c *chore) next() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.running, c.wanted = c.wanted, false
	return c.running
}
