package terminal

import (
	"fmt"
	"io"
	"sync/atomic"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"github.com/splatbuild/splatbuild/internal/event"
)

const barSteps = 1000

// bars shows one progress bar for each source at work. A nil *bars shows nothing.
type bars struct {
	out io.Writer
	// progress redraws on a timer, so it exists only while there is work.
	progress *mpb.Progress
	bySource map[string]*bar
}

type bar struct {
	*mpb.Bar
	stage atomic.Value
}

// advance makes the bar on first progress, so a quick output never has one.
func (b *bars) advance(e event.Progress) {
	if b == nil {
		return
	}
	if b.progress == nil {
		b.progress, b.bySource = mpb.New(mpb.WithOutput(b.out), mpb.WithWidth(30), mpb.WithAutoRefresh()), map[string]*bar{}
	}
	current := b.bySource[e.Source]
	if current == nil {
		current = &bar{}
		current.stage.Store(e.Stage)
		current.Bar = b.progress.New(barSteps+1, mpb.BarStyle().Lbound("").Filler("━").Tip("━").Padding("╌").Rbound(""),
			mpb.PrependDecorators(decor.Name(printable(e.Path), decor.WCSyncSpaceR)),
			mpb.AppendDecorators(decor.Percentage(decor.WC{W: 5}), decor.Any(func(decor.Statistics) string {
				return "  " + current.stage.Load().(string)
			})))
		b.bySource[e.Source] = current
	}
	current.stage.Store(e.Stage)
	current.SetCurrent(int64(e.Done * barSteps))
}

func (b *bars) end(source string) {
	if b != nil && b.bySource[source] != nil {
		b.bySource[source].Abort(true)
		delete(b.bySource, source)
	}
}

// print writes a line above the bars, and reports whether there are any.
func (b *bars) print(line string) bool {
	if b == nil || b.progress == nil {
		return false
	}
	fmt.Fprintln(b.progress, line)
	return true
}

func (b *bars) close() {
	if b == nil || b.progress == nil {
		return
	}
	for source := range b.bySource {
		b.end(source)
	}
	b.progress.Wait()
	b.progress = nil
}
