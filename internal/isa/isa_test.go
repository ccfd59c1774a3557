package isa

import (
	"strings"
	"testing"
)

func TestChoose(t *testing.T) {
	sets := Available()
	for _, name := range append(sets, "") {
		t.Setenv(Variable, name)
		want := name
		if name == "" {
			want = sets[len(sets)-1]
		}
		if got, err := Choose(); got != want || err != nil {
			t.Errorf("with %q: %q, %v", name, got, err)
		}
	}
	t.Setenv(Variable, "mmx")
	if _, err := Choose(); err == nil || !strings.Contains(err.Error(), Portable) {
		t.Errorf("error %v does not list the sets", err)
	}
}
