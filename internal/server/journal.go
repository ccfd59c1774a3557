package server

import (
	"crypto/rand"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/splatbuild/splatbuild/internal/event"
)

const (
	// journalBytes bounds the JSON that is kept for clients that are behind.
	journalBytes = 8 << 20
	// batchEntries is the most that a client takes at once, and so keeps alive while it is slow.
	batchEntries = 256
)

// journal keeps the latest events. Each client reads it at its own pace, so adding never waits for one.
type journal struct {
	epoch string // tells this daemon's ids from another's
	limit int

	mu      sync.Mutex
	entries []entry
	first   uint64 // the position of entries[0]
	bytes   int
	grown   chan struct{} // closed by the next add; nil if nobody waits
}

type entry struct {
	event event.Event
	line  []byte
}

func newJournal(limit int) *journal { return &journal{epoch: rand.Text()[:10], limit: limit} }

func (j *journal) add(e event.Event) {
	line := event.JSON(e)
	j.mu.Lock()
	defer j.mu.Unlock()
	j.entries, j.bytes = append(j.entries, entry{e, line}), j.bytes+len(line)
	for j.bytes > j.limit && len(j.entries) > 1 {
		j.bytes -= len(j.entries[0].line)
		j.entries[0] = entry{}
		j.entries, j.first = j.entries[1:], j.first+1
	}
	if j.grown != nil {
		close(j.grown)
		j.grown = nil
	}
}

// end returns the position that the next event will have.
func (j *journal) end() uint64 {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.first + uint64(len(j.entries))
}

// read returns some entries from a position on or, if there are none yet, a
// channel that closes when there are. ok is false if the journal lacks that position.
func (j *journal) read(position uint64) (batch []entry, grown <-chan struct{}, ok bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if position < j.first || position-j.first > uint64(len(j.entries)) {
		return nil, nil, false
	}
	if rest := j.entries[position-j.first:]; len(rest) > 0 {
		return slices.Clone(rest[:min(len(rest), batchEntries)]), nil, true
	}
	if j.grown == nil {
		j.grown = make(chan struct{})
	}
	return nil, j.grown, true
}

// id names a position for a client.
func (j *journal) id(position uint64) string { return j.epoch + "-" + strconv.FormatUint(position, 10) }

// position is the inverse of id.
func (j *journal) position(id string) (uint64, bool) {
	number, ours := strings.CutPrefix(id, j.epoch+"-")
	position, err := strconv.ParseUint(number, 10, 64)
	return position, ours && err == nil
}
