package rules

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/BurntSushi/toml"
	"golang.org/x/text/encoding/unicode"

	"github.com/splatbuild/splatbuild/internal/testkit"
)

// rule is three lines.
const rule = "[[rule]]\nsources = [\"assets/**/*.ply\"]\noutputs = [\"sog\"]\n"

var configPath = filepath.Join(os.TempDir(), "work", "game", FileName)

func parse(t testing.TB, text string) *Config {
	t.Helper()
	c, err := Parse(configPath, []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func parseError(t *testing.T, text string) *Error {
	t.Helper()
	_, err := Parse(configPath, []byte(text))
	e, ok := errors.AsType[*Error](err)
	if !ok {
		t.Fatalf("%q gave %v, not an *Error", text, err)
	}
	return e
}

func equal(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func TestProjectKeys(t *testing.T) {
	c := parse(t, rule)
	equal(t, "defaults", []any{c.Out, c.Cache.Dir, c.Cache.MaxSize, c.MemoryLimit},
		[]any{filepath.Join(c.Dir, "splats"), filepath.Join(c.Dir, ".splatbuild"), int64(10e9), int64(0)})

	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	c = parse(t, `out = "../site/splats/"
memory_limit = "1.5 GiB"
on_change = ["make", ""]
cache = { dir = "~/cache", max_size = 4096, remote = "http://127.0.0.1:9/a", remote_read_only = true }
server = { listen = "[::1]:0", origins = ["HTTPS://Example.com:443/", "tauri://app:81"] }
`+rule)
	equal(t, "folders", []string{c.Out, c.Cache.Dir}, []string{filepath.Join(c.Dir, "../site/splats"), filepath.Join(home, "cache")})
	equal(t, "sizes", []int64{c.MemoryLimit, c.Cache.MaxSize}, []int64{3 << 29, 4096})
	equal(t, "others", []any{c.OnChange, c.Cache.Remote, c.Cache.RemoteReadOnly, c.Server.Listen, c.Server.Origins, c.Rules[0].Line},
		[]any{[]string{"make", ""}, "http://127.0.0.1:9/a", true, "[::1]:0", []string{"https://example.com", "tauri://app:81"}, 6})
}

func TestMistakes(t *testing.T) {
	// @ marks where the error must point.
	for _, c := range []struct{ text, message, suggestion string }{
		{rule + "@rotaet = [0, 0, 0]", `unknown key "rotaet"`, "did you mean rotate?"},
		{rule + "@maxSplats = 1", "unknown key", "did you mean max_splats?"},
		{rule + "@mesh = 'faces'", "unknown key", "voxel.mesh"},
		{rule + "@voxel_size = 1", "unknown key", "voxel.size"},
		{rule + "@filter-box = 1", "unknown key", "crop_box"},
		{rule + "@max_size = 1", "unknown key", "when.max_size or budget.max_size"},
		{rule + "@out = 'x'", "unknown key", "above the first [[rule]]"},
		{rule + "[rule.voxel]\n@rotate = [0, 0, 0]", `"voxel.rotate"`, "move it out"},
		{rule + "[@voxel]\nsize = 1", "unknown key", "[rule.voxel]"},
		{rule + "[cache]\n@out = 'x'", `"cache.out"`, "move it out"},
		{rule + "spz = { @zzzzz = 1 }", "unknown key", "use version or frame"},
		{"@outputs = ['sog']\n" + rule, "unknown key", "belongs to a rule"},
		{"@output = 'public'\n" + rule, "unknown key", "did you mean out?"},
		{"[[@rules]]", "unknown key", "did you mean rule?"},
		{"[@rule]\nsources = ['*.ply']", "list of tables", "[[rule]]"},
		{"@", "no [[rule]]", "sources"},
		{"@[[rule]]\nsources = '*.ply'", "no rule has outputs", "add outputs"},
		{rule + "@[[rule]]\nscale = 2", "no sources", "add sources"},
		{rule + "scale = 1\n" + rule + "@scale = 0\n" + rule + "scale = 2", "above 0, not 0", "scale = 0.01"},
		{rule + "@scale = nan", "not nan", "for example"},
		{rule + "@scale = inf", "not inf", "for example"},
		{rule + "@scale = '2'", `not "2"`, "for example"},
		{rule + "@scale = 1979-05-27 07:32:00", "not 1979", "for example"},
		{rule + "@sh_bands = 4", "from 0 to 3", "for example"},
		{rule + "@max_splats = 1.5", "whole number", "250_000"},
		{rule + "@rotate = [0, 90]", "three numbers", "[0, 90, 0]"},
		{rule + "rotate = [\n  0, # ]\n  @nan,\n  0]", "cannot hold nan", "[0, 90, 0]"},
		{rule + "@crop_box = [0, 2, 0, 1, 1, 1]", "least y", "the order is"},
		{rule + "@crop_sphere = [0, 0, 0, -1]", "radius", "the order is"},
		{rule + "@voxel = true", "must be a table", "voxel = { size = 0.02 }"},
		{rule + "@remove_floaters = 0.1", "true or false", "remove_floaters = { size"},
		{rule + `"voxel".'carve' = { height = 2, @radius = -1 }`, "voxel.carve.radius must", "0.2"},
		{rule + "voxel.@preset = 'Indoors'", `"object", "indoor" or "outdoor"`, `did you mean "indoor"?`},
		{rule + "budget.@max_size = '1,5GB'", "a size such as", "4MB"},
		{rule + "budget.@max_size = '99999999999TB'", "a size such as", "4MB"},
		{rule + "@variant = '../up'", "plain word", "file names"},
		{rule + "variant = 'low'\n" + rule + "@variant = 'Low'", "only by case", "spell them alike"},
		{rule + "@when = { min_bands = 2, max_bands = 1 }", "minimum above", "swap"},
		{rule + "lod.level_sources = ['a.ply', @'{stem}.ply']", "{stem}", "{name}"},
		{rule + "lod.level_sources = ['a.ply', @'/b.ply']", "absolute", "relative"},
		{rule + `lod.@environment = 'a\b.ply'`, "backslash", "a/b.ply"},
		{"[[rule]]\noutputs = ['sog', @'SPZ']", `cannot hold "SPZ"`, `did you mean "spz"?`},
		{"rule = [{ sources = 'é.ply', outputs = 'sog' }, { sources = 'b.ply', @scale = -1 }]", "above 0", "for example"},
		{"[[rule]]\nsources = ['a.ply', @'/scans/*.ply']", "absolute", "../"},
		{"[[rule]]\nsources = [@'C:/scans/*.ply']", "absolute", "../"},
		{"[[rule]]\nsources = [@'assets/']", "folder", `"assets/**/*.ply"`},
		{"[[rule]]\nsources = [@'!wip/*.ply']", "starts with !", "exclude"},
		{"[[rule]]\nsources = [@'a[1.ply']", "bracket", "[[]"},
		{"[[rule]]\nsources = [@'*/../../*.ply']", "has ..", "only at the start"},
		{"[[rule]]\nsources = [@'splats/*.ply']", "lies in out", "different folders"},
		{"[[rule]]\nsources = [@'" + strings.Repeat("{a,b}", 11) + "']", "more than 1024", "use *"},
		{"[[rule]]\n" + `sources = [@'assets\levels\*.ply']`, "backslash", `"assets/levels/*.ply"`},
		{"[[rule]]\n" + `sources = [@"assets\tiles\new.ply"]`, "control character", "forward slashes"},
		{rule + `exclude = [@'wip\*']`, "backslash", "wip/*"},
		{"@out = '.'\n" + rule, "project's folder", "of its own"},
		{"@out = '.splatbuild'\n" + rule, "same folder", "apart"},
		{rule + "[cache]\n@dir = 'splats/cache'", "inside the other", "apart"},
		{"@on_change = 'make reload'\n" + rule, "a list", "no shell"},
		{"server.@token = 1\n" + rule, "unknown key", "SPLATBUILD_TOKEN"},
		{"server.@listen = 'localhost'\n" + rule, "host:port", "7528"},
		{"server.origins = [@'https://example.com/app']\n" + rule, "origins", "no path"},
		{"cache.@remote = 'ftp://example.com'\n" + rule, "http or https", "for example"},
		{"# caf@\xe9\n" + rule, "0xE9", "UTF-8"},
		{"@a = " + strings.Repeat("[", 100_000), "nest more than", "right file"},
	} {
		before, after, _ := strings.Cut(c.text, "@")
		lines := strings.Split(before, "\n")
		last := lines[len(lines)-1]
		e := parseError(t, before+after)
		if e.Line != len(lines) || e.Column != len([]rune(last))+1 || !strings.HasPrefix(e.Text, last) ||
			!strings.Contains(e.Message, c.message) || !strings.Contains(e.Suggestion, c.suggestion) {
			t.Errorf("%.200s\ngave column %d and\n%v", c.text, e.Column, e)
		}
	}
}

func TestSyntaxMistakes(t *testing.T) {
	for line, hint := range map[string]string{
		`exclude = ["assets\levels\*.ply"]`: "forward slashes",
		`variant = mobile`:                  "in quotes",
		`budget.max_size = 4MB`:             "in quotes",
		`variant = “mobile”`:                "straight quotes",
		`antialias = True`:                  "true or false",
		`rotate = 0,90,0`:                   "in brackets",
		`scale = 0,5`:                       "0.5",
		`scale = .5`:                        "digit before",
		`translate = [−1, 0, 0]`:            "hyphen",
		"scale\u00a0= 1":                    "invisible",
		`outputs = ["spz"]`:                 "once",
		`[rule]`:                            "[[rule]]",
		`// note`:                           "#",
		`<<<<<<< HEAD`:                      "merge",
		`variant = "open`:                   "quotes",
		`scale`:                             "key = value",
		`scale =`:                           "key = value",
	} {
		if e := parseError(t, rule+line+"\n"+rule); e.Line != 4 || e.Text != line || !strings.Contains(e.Suggestion, hint) {
			t.Errorf("%s gave\n%v", line, e)
		}
	}
}

func TestCredentialsAreNeverRepeated(t *testing.T) {
	for _, line := range []string{
		`cache.remote = "https://ann:hunter@example.com"`,
		`cache.remote = "https://hunter@example.com"`,
		`cache.remote = "https://ann:a@b/hunter@example.com"`,
		`cache.remote = "ann:hunter@example.com"`,
		`cache.remote = "https://example.com/?sig=hunter"`,
		`cache.remote = "https://ann:hunter@example.com/?sig=hunter"`,
		`cache.remote = ["https://ann:hunter@example.com"]`,
		`cache.remote = "https://ann:hunter@example.com`,
		`cache.remote = https://ann:hunter@example.com`,
		`cache.remot = "https://ann:hunter@example.com"`,
		`cache = "https://ann:hunter@example.com"`,
		`cache = "https://ann:hunter` + strings.Repeat("x", maxShown) + `@example.com"`,
		`cache.dir = "https://ann:hunter@example.com"`,
		`cache = { max_size = "big", remote = "https://ann:hunter@example.com" }`,
		`cache.token = "hunter"`,
		`cache.password = hunter`,
	} {
		if e := parseError(t, line+"\n"+rule); strings.Contains(e.Error()+e.Text, "hunter") || e.Line != 1 {
			t.Errorf("%s gave\n%v", line, e)
		}
	}
	if e := parseError(t, `cache.remote = "https://ann:hunter@example.com"`); !strings.Contains(e.Suggestion, "SPLATBUILD_CACHE_PASSWORD") {
		t.Error(e)
	}
}

func TestEncodings(t *testing.T) {
	const text = "out = 'é/場面'\n" + rule
	want := parse(t, text)
	forms := []string{"\ufeff" + text, strings.ReplaceAll(text, "\n", "\r\n"), strings.ReplaceAll(text, "\n", "\r")}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			wide, err := unicode.UTF16(order, mark).NewEncoder().String(forms[1])
			if err != nil {
				t.Fatal(err)
			}
			forms = append(forms, wide)
		}
	}
	for _, form := range forms {
		got := parse(t, form)
		equal(t, form, []any{got.Out, got.Rules[0].Line, got.Rules[0].Sources}, []any{want.Out, 2, want.Rules[0].Sources})
	}
}

func TestFindAndLoad(t *testing.T) {
	dir := t.TempDir()
	below := filepath.Dir(testkit.WriteFile(t, filepath.Join(dir, "a", "b", "x.ply"), nil))
	if _, err := Find(below); err == nil || !strings.Contains(err.Error(), "splatbuild init") {
		t.Errorf("the error is %v", err)
	}
	want := testkit.WriteFile(t, filepath.Join(dir, FileName), []byte("[[rule]]\nsources = '**/*.ply'\noutputs = 'ply'"))
	got, err := Find(below)
	equal(t, "Find", []any{got, err}, []any{want, nil})

	if err := os.Symlink(below, filepath.Join(dir, "splats")); err != nil {
		t.Fatal(err)
	}
	c, err := Load(want)
	if err != nil {
		t.Fatal(err)
	}
	if err := os.Symlink("splats", filepath.Join(dir, "public")); err != nil {
		t.Fatal(err)
	}
	equal(t, "enters a folder, what out links to, and a link to out", []bool{c.Enters("a"), c.Enters("a/b"), c.Enters("public")}, []bool{true, false, false})

	if _, err := Load(testkit.WriteFile(t, want, make([]byte, maxFileSize+1))); err == nil || !strings.Contains(err.Error(), "larger than") {
		t.Errorf("the error is %v", err)
	}
}

// checkPlaces fails if locate has missed anything that the TOML library found.
func checkPlaces(t *testing.T, p *place, value any) {
	if tables, ok := value.([]map[string]any); ok {
		for i, table := range tables {
			checkPlaces(t, p.index(i), table)
		}
	}
	table, _ := value.(map[string]any)
	for name, inner := range table {
		if p.inside[name] == nil {
			t.Fatalf("the key %q has no place", name)
		}
		checkPlaces(t, p.inside[name], inner)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(string(testkit.ReadFile(f, "../config.example.toml")), "assets/levels/lobby.ply")
	f.Add(string(exampleUncommented(f)), "assets/props/a/meta.json")
	f.Add("rule = [{sources = '../**/{a,[b-c]}*', outputs = 'ply', \"vox\\u0065l\".carve = {}}]", "../a/...ply")
	f.Add("a = \"\"\"\n[[rule]] \\\"\"\"\"\"\nb = ['''x'''', 1979-05-27 07:32:00.5, {c = 1,\n}] # \"\n[[d.e]]\n[d.e.f]\n", "")
	f.Fuzz(func(t *testing.T, text, source string) {
		var values map[string]any
		if decoded := decode([]byte(text)); depthOf(decoded) <= maxDepth && toml.Unmarshal([]byte(decoded), &values) == nil {
			checkPlaces(t, locate(decoded), values)
		}
		s := Defaults()
		_ = s.Set(text) // must not panic
		c, err := Parse(configPath, []byte(text))
		if err != nil {
			if e, ok := errors.AsType[*Error](err); !ok || e.Line < 1 || e.Suggestion == "" || !strings.HasPrefix(e.Error(), configPath+":") {
				t.Fatalf("an incomplete error: %#v", err)
			}
			return
		}
		c.Roots()
		c.Enters(source)
		c.Unmatched([]string{source})
		targets, _ := c.Resolve(source, Facts{})
		for _, target := range targets {
			if !c.Matches(source) || slices.Contains(strings.Split(target.Stem, "/"), "..") || !filepath.IsLocal(target.Stem) {
				t.Fatalf("%q gave the stem %q", source, target.Stem)
			}
			c.Explain(target)
		}
	})
}
