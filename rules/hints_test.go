package rules

import (
	"strings"
	"testing"
)

func TestHintsDoNotMislead(t *testing.T) {
	for line, want := range map[string]string{
		`source_frame = "rdf"`:    `"rdf" is called "ply"`,
		`spz.frame = "lub"`:       "the letters name",
		`spz.frame = "RUB"`:       `did you mean "rub"?`,
		`when.sh_bands = 3`:       "when.min_bands or when.max_bands",
		`when.min_bytes = 1`:      "did you mean when.min_size?",
		`scale = 1e40`:            "further from 0 than 1e+15",
		`voxel.max_triangles = 5`: "from 12",
		"[cache]\nremote = 'https://cache.example.com:/splats'": "no port",
	} {
		if _, err := Parse(FileName, []byte(rule+line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

// An address that is set never gives way to a free port, so a copy of the example must not set one.
func TestExampleLeavesTheAddressOpen(t *testing.T) {
	example, err := Load("../config.example.toml")
	if err != nil {
		t.Fatal(err)
	}
	if example.Server.Listen != "" {
		t.Errorf("server.listen = %q", example.Server.Listen)
	}
}
