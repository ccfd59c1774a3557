package graph

import (
	"cmp"
	"context"
	"slices"
	"sync"
)

// Priority is a job's class. Higher classes start first.
type Priority int

// The priorities.
const (
	// Background jobs run one at a time when nothing else does, and are cancelled when other work arrives.
	Background Priority = iota - 1
	// Normal jobs start cheapest first.
	Normal
	// Urgent jobs start latest first, and one of them need not wait for a core.
	Urgent
)

// Job is work on one thing, such as one source file.
type Job struct {
	// Name is the thing. Two jobs of one name never run at once, and a new one cancels the older.
	Name     string
	Priority Priority
	Cores    int   // that it keeps busy; at least 1 is counted
	Memory   int64 // its estimated peak, which also stands for its cost
	// Run is called exactly once, in a goroutine of its own. If the job is
	// cancelled before its turn, ctx is done already.
	Run func(ctx context.Context)
}

type ticket struct {
	Job
	round  int // of submission
	ctx    context.Context
	cancel context.CancelFunc
}

// Scheduler starts jobs as cores and memory allow. A job too large for the
// limits runs when nothing else does.
type Scheduler struct {
	cores  int
	memory int64

	mu      sync.Mutex
	round   int
	queue   []*ticket // the next to start is first
	running map[string]*ticket
}

// NewScheduler returns a scheduler for so many cores and bytes of memory.
func NewScheduler(cores int, memory int64) *Scheduler {
	return &Scheduler{cores: cores, memory: memory, running: map[string]*ticket{}}
}

// Submit queues jobs, which have different names. They end early when ctx does.
func (s *Scheduler) Submit(ctx context.Context, jobs ...Job) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.round++
	names := make(map[string]bool, len(jobs))
	foreground := false
	for _, job := range jobs {
		names[job.Name] = true
		foreground = foreground || job.Priority != Background
	}
	s.cancel(func(t *ticket) bool { return names[t.Name] })
	for _, t := range s.running {
		if foreground && t.Priority == Background {
			t.cancel()
		}
	}
	for _, job := range jobs {
		t := &ticket{Job: job, round: s.round}
		t.Cores = max(1, t.Cores)
		t.ctx, t.cancel = context.WithCancel(ctx)
		s.queue = append(s.queue, t)
	}
	slices.SortStableFunc(s.queue, func(a, b *ticket) int {
		if a.Priority == Urgent && b.Priority == Urgent && a.round != b.round {
			return b.round - a.round
		}
		return cmp.Or(int(b.Priority-a.Priority), cmp.Compare(a.Memory, b.Memory))
	})
	s.start()
}

// Cancel cancels the jobs of a name, queued or running. It does not wait for them.
func (s *Scheduler) Cancel(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cancel(func(t *ticket) bool { return t.Name == name })
	s.start()
}

func (s *Scheduler) cancel(chosen func(*ticket) bool) {
	for _, t := range s.running {
		if chosen(t) {
			t.cancel()
		}
	}
	s.queue = slices.DeleteFunc(s.queue, func(t *ticket) bool {
		if !chosen(t) {
			return false
		}
		t.cancel()
		go t.Run(t.ctx)
		return true
	})
}

// start starts jobs in order until one does not fit. Nothing overtakes that
// one, or small jobs could keep a large one waiting for ever.
func (s *Scheduler) start() {
	for i := 0; i < len(s.queue); {
		t := s.queue[i]
		if s.running[t.Name] != nil {
			i++ // its forerunner is still stopping
			continue
		}
		if !s.fits(t) {
			return
		}
		s.queue = slices.Delete(s.queue, i, i+1)
		s.running[t.Name] = t
		go func() {
			t.Run(t.ctx)
			t.cancel()
			s.mu.Lock()
			defer s.mu.Unlock()
			delete(s.running, t.Name)
			s.start()
		}()
	}
}

func (s *Scheduler) fits(t *ticket) bool {
	if len(s.running) == 0 {
		return true
	}
	cores, memory := 0, t.Memory
	for _, other := range s.running {
		memory += other.Memory
		if other.Priority != Background {
			cores += other.Cores
		}
	}
	if t.Priority != Urgent {
		cores += t.Cores
	}
	return t.Priority != Background && cores <= s.cores && memory <= s.memory
}
