package project

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/rules"
)

// The panic comes from the listener, as no input is known to make an encoder panic.
func TestPanicFailsOneOutputOnly(t *testing.T) {
	dir := t.TempDir()
	const text = "[[rule]]\nsources = ['*.ply']\noutputs = ['spz', 'sog']\n"
	config, err := rules.Load(testkit.WriteFile(t, filepath.Join(dir, rules.FileName), []byte(text)))
	if err != nil {
		t.Fatal(err)
	}
	var data bytes.Buffer
	if err := ply.Write(t.Context(), &data, testkit.Scene(1, 50, 0)); err != nil {
		t.Fatal(err)
	}
	testkit.WriteFile(t, filepath.Join(dir, "x.ply"), data.Bytes())

	broken, message := true, ""
	daemon := NewDaemon(config, false, func(e event.Event) {
		switch e := e.(type) {
		case event.Start:
			if broken && e.Format == "spz" {
				panic("a bug")
			}
		case event.Failed:
			message = e.Message
		}
	})
	defer daemon.current().shutDown()
	result, err := daemon.Build(t.Context(), Request{})
	if s := result.Summary; err != nil || s.Failed != 1 || s.Built != 1 || !strings.Contains(message, "a bug") {
		t.Fatalf("%+v, %v, %q", s, err, message)
	}
	broken = false
	result, err = daemon.Build(t.Context(), Request{})
	if s := result.Summary; err != nil || s.Failed != 0 || s.Built != 1 || s.Cached != 1 {
		t.Fatalf("afterwards: %+v, %v", s, err)
	}
}
