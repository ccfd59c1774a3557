package terminal

import (
	"bufio"
	"bytes"
	"strings"
	"sync"
	"testing"

	"github.com/splatbuild/splatbuild/internal/event"
)

func TestNamesStayText(t *testing.T) {
	const name = "a\x1b[2J\n::stop-commands::x|<b>,100%.ply"
	var out bytes.Buffer
	p := &Printer{out: bufio.NewWriter(&out), errOut: &out, github: &github{}}
	p.Emit(event.Failed{Source: name, Message: "bad: " + name, Outputs: []event.Target{{Path: name}}})
	p.Emit(event.Summary{Failed: 1})
	for line := range strings.Lines(out.String()) {
		if command := strings.HasPrefix(line, "::"); command && !strings.HasPrefix(line, "::error title=splatbuild,file=") || strings.Contains(line, "\x1b") {
			t.Errorf("printed %q", line)
		}
	}
	if !strings.Contains(out.String(), "%0A%3A%3Astop-commands%3A%3Ax|<b>%2C100%25.ply::bad") {
		t.Errorf("no escaped annotation in %q", &out)
	}
	if got := markdownText("a|<b>`*"); strings.ContainsAny(got, "|<`*") {
		t.Errorf("markup left in %q", got)
	}
}

type lockedBuffer struct {
	sync.Mutex
	text strings.Builder
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.text.Write(p)
}

func TestLinesAboveTheBarsAreNotLost(t *testing.T) {
	var out lockedBuffer
	p := &Printer{out: bufio.NewWriter(&out), errOut: &out, bars: &bars{out: &out}}
	target := event.Target{Source: "a.ply", Path: "a.sog"}
	p.Emit(event.Progress{Target: target, Stage: "palette", Done: 0.5})
	p.Emit(event.Warning{Source: "a.ply", Message: "while the bar shows"})
	p.Emit(event.Output{Target: target, State: event.Built, Reason: "it is new"})
	p.Emit(event.Warning{Source: "a.ply", Message: "after it has gone"})
	p.Emit(event.Summary{Built: 1})
	for _, want := range []string{"while the bar shows", "after it has gone", "1 built"} {
		if !strings.Contains(out.text.String(), want) {
			t.Errorf("no %q in %q", want, &out.text)
		}
	}
}
