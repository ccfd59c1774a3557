package scratch

import (
	"os"
	"path/filepath"
	"testing"
)

func TestSweepTakesOnlyAbandonedFolders(t *testing.T) {
	parent := t.TempDir()
	alive, err := New(parent)
	if err != nil {
		t.Fatal(err)
	}
	dead, err := New(parent)
	if err != nil {
		t.Fatal(err)
	}
	dead.lock.Close() // as the end of its process would
	foreign := filepath.Join(parent, "yarn.lock")
	if err := os.WriteFile(foreign, nil, 0o666); err != nil {
		t.Fatal(err)
	}

	Sweep(parent)
	for path, want := range map[string]bool{alive.Path: true, foreign: true, dead.Path: false, dead.Path + lockSuffix: false} {
		if _, err := os.Stat(path); (err == nil) != want {
			t.Errorf("%s: exists is %v, want %v", path, err == nil, want)
		}
	}
	alive.Remove()
	if left, _ := os.ReadDir(parent); len(left) != 1 {
		t.Errorf("left behind: %v", left)
	}
}
