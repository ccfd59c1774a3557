package project

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/formats/lod"
	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/rules"
)

func TestTheChunkThatASourceLacksIsWatched(t *testing.T) {
	for _, when := range []string{"", "when.min_splats = 1"} {
		dir, missing := t.TempDir(), ""
		_, err := lod.Write(t.Context(), testkit.Scene(1, 300, 0).Stream(), func(file formats.File) error {
			path := filepath.Join(dir, "scan", file.Name)
			testkit.WriteFile(t, path, file.Data)
			if filepath.Base(path) == sog.MetaName {
				missing = path
			}
			return nil
		}, lod.Options{})
		if err == nil {
			err = os.RemoveAll(filepath.Dir(missing))
		}
		if err != nil {
			t.Fatal(err)
		}
		config, err := rules.Parse(filepath.Join(dir, rules.FileName), []byte("out = 'out'\n[[rule]]\nsources = ['scan/lod-meta.json']\noutputs = ['spz']\n"+when))
		if err != nil {
			t.Fatal(err)
		}
		p := Open(config, func(event.Event) {})
		if _, err := p.Build(t.Context(), Request{}); err != nil || !slices.Contains(p.referredFiles(), missing) {
			t.Errorf("with %q, %s is not among %q; %v", when, missing, p.referredFiles(), err)
		}
		p.Close()
	}
}
