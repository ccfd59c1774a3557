package rules

import (
	"fmt"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/bmatcuk/doublestar/v4"
)

func patterns(t testing.TB, sources, exclude string) *Config {
	return parse(t, fmt.Sprintf("[[rule]]\noutputs = 'sog'\nsources = [%s]\nexclude = [%s]", sources, exclude))
}

func TestMatchesAndStems(t *testing.T) {
	for _, c := range []struct {
		sources, exclude string
		stems            map[string]string // "" if it must not match
	}{
		{"'./assets/**/*.ply'", "'**/wip/**', 'assets/old', 'assets/*_raw.ply'", map[string]string{
			"assets/a.ply": "a", "assets/levels/v1.2.ply": "levels/v1.2", "assets/SCENE.PLY": "SCENE",
			"assets/a.compressed.ply": "a", "assets/a.QAT.Ply": "a", "assets/older/a.ply": "older/a",
			"assets/a b/#1 100% [x] é 場面.ply": "a b/#1 100% [x] é 場面",
			"assets/a.spz":                    "", "a.ply": "", "assets2/a.ply": "", "assets/._a.ply": "", "assets/.a.ply": "",
			"assets/x/wip/a.ply": "", "assets/old/x/a.ply": "", "assets/a_raw.PLY": "",
			"assets/node_modules/a.ply": "", "assets/.git/a.ply": "",
		}},
		{"'**'", "", map[string]string{
			"a.spz": "a", "a.sog": "a", "a.splat": "a", "a.bin": "a.bin", "x/house/meta.json": "x/house",
			"x/city.lod/lod-meta.json": "x/city", "meta.json": "game",
			"splats/a.ply": "", ".splatbuild/a.ply": "", "../a.ply": "", "/a.ply": "",
		}},
		{"'scans/house/meta.json', 'scans/One.PLY', 'scans/copy [2].ply', 'scans/[[]*.ply'", "", map[string]string{
			"scans/house/meta.json": "house", "scans/One.ply": "One", "scans/copy [2].ply": "copy [2]", "scans/[a].ply": "[a]", "scans/one.ply": "",
		}},
		{"'a/{b,c/d}/*.{ply,spz}', 'a/**/*.ply'", "", map[string]string{"a/b/x.spz": "b/x", "a/c/d/x.spz": "c/d/x", "a/c/x.spz": ""}},
		{"'.scans/*.ply', '**/node_modules/kit/*.ply', 'a/.*.ply'", "", map[string]string{
			".scans/a.ply": "a", "web/node_modules/kit/a.ply": "web/node_modules/kit/a", "a/.b.ply": ".b", "a/._b.ply": "",
		}},
		{"'../**/*.ply'", "'**/wip/**', '../old'", map[string]string{
			"../scans/a.ply": "scans/a", "a.ply": "game/a", "../scans/wip/a.ply": "", "../old/a.ply": "", "../../a.ply": "", "splats/a.ply": "",
		}},
		{"'caf\u00e9/*.ply'", "", map[string]string{"cafe\u0301/e\u0301.ply": "\u00e9"}},
	} {
		config := patterns(t, c.sources, c.exclude)
		for source, want := range c.stems {
			targets, err := config.Resolve(source, Facts{})
			got := ""
			if len(targets) > 0 {
				got = targets[0].Stem
			}
			if err != nil || got != want || config.Matches(source) != (want != "") {
				t.Errorf("%s: %s has the stem %q (%v), want %q", c.sources, source, got, err, want)
			}
		}
	}
}

func TestStemsStayInOut(t *testing.T) {
	c := patterns(t, "'a/.*', 'a/*'", "")
	for _, source := range []string{"a/...ply", "a/..ply", `a/..\x.ply`, "a/\xe9.ply"} {
		if targets, err := c.Resolve(source, Facts{}); err == nil {
			t.Errorf("%q gave %+v", source, targets)
		}
	}
}

func TestRootsAndEnters(t *testing.T) {
	c := patterns(t, "'assets/**/*.ply', 'assets/.hidden/in/*.ply', 'assets-2/*/*.ply', '../scans/a.ply', '../game/props/*.ply'", "'**/wip'")
	equal(t, "roots", c.Roots(), []string{"../scans", "assets", "assets-2", "props"})
	for dir, want := range map[string]bool{
		"assets": true, "assets/a/b": true, "assets/.hidden": true, "assets/.hidden/in": true, "assets-2/a": true, "../scans": true,
		"assets/.git": false, "assets/a/node_modules": false, "assets/.hidden/other": false, "assets/.hidden/in/a": false,
		"assets-2/a/b": false, "assets/a/wip": false, "../scans/a": false, "src": false,
	} {
		equal(t, dir, c.Enters(dir), want)
	}
	c = patterns(t, "'**/*.ply', '.*/**', 'a/*.ply'", "")
	equal(t, "roots", c.Roots(), []string{"."})
	equal(t, "the project, out and the cache", []bool{c.Enters("."), c.Enters("splats"), c.Enters(".splatbuild")}, []bool{true, false, false})
}

// Matching agrees with the library's on whole paths, and a scan reaches whatever matches.
func TestRandomPatterns(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	pick := func(last []string, folders ...string) string {
		var parts []string
		for range random.IntN(4) {
			parts = append(parts, folders[random.IntN(len(folders))])
		}
		return strings.Join(append(parts, last[random.IntN(len(last))]), "/")
	}
	pattern := func() string {
		return pick([]string{"*.ply", "x.ply", "?.{ply,spz}"}, "a", "b", "*", "**", "[ab]", "{a,b/a}")
	}
	matched := 0
	for range 500 {
		one, two, exclude := pattern(), pattern(), pattern()
		c := patterns(t, fmt.Sprintf("'%s', '%s'", one, two), "'"+exclude+"'")
		for range 20 {
			source := pick([]string{"x.ply", "y.spz", "yy.ply"}, "a", "b", "c")
			is := func(pattern string) bool { return doublestar.MatchUnvalidated(pattern, source) }
			want := (is(one) || is(two)) && !is(exclude)
			if c.Matches(source) != want {
				t.Fatalf("%s and %s without %s: %s must give %v", one, two, exclude, source, want)
			}
			if !want {
				continue
			}
			matched++
			for dir := path.Dir(source); !slices.Contains(c.Roots(), dir); dir = path.Dir(dir) {
				if dir == "." || !c.Enters(dir) {
					t.Fatalf("%s and %s without %s: a scan does not reach %s", one, two, exclude, source)
				}
			}
		}
	}
	if matched < 500 {
		t.Errorf("only %d names matched", matched)
	}
}

func TestUnmatched(t *testing.T) {
	c := parse(t, rule+"[[rule]]\nsources = 'props'\n"+rule+"exclude = 'assets/a.ply'")
	warnings := c.Unmatched([]string{"assets/a.ply", "props/b.ply"})
	if len(warnings) != 2 || !strings.HasPrefix(warnings[0], configPath+":4: ") || !strings.Contains(warnings[0], `"props/**/*.ply"`) ||
		!strings.HasPrefix(warnings[1], configPath+":6: ") {
		t.Errorf("the warnings are %q", warnings)
	}
}

func BenchmarkMatches(b *testing.B) {
	c := parse(b, cascade)
	for b.Loop() {
		c.Matches("assets/levels/forest/clearing.ply")
	}
}
