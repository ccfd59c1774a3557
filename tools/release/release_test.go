package main

import (
	"bytes"
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/internal/testkit"
)

func TestVersions(t *testing.T) {
	for version, want := range map[string]bool{
		"0.1.0": true, "10.20.30-rc.1": true, "1.0.0-0a": true,
		"": false, "1.2": false, "01.2.3": false, "1.2.3-01": false, "1.2.3+7": false, "1.2.3 -X main.x=1": false, "../1.2.3": false,
	} {
		if versionPattern.MatchString(version) != want {
			t.Errorf("%q accepted: %v, want %v", version, !want, want)
		}
	}
}

func TestChoose(t *testing.T) {
	if got, err := choose("windows/arm64, linux/amd64,windows/arm64"); err != nil || !slices.Equal(got, []platform{platforms[5], platforms[0]}) {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := choose("linux/x64"); err == nil || !strings.Contains(err.Error(), "linux/amd64") {
		t.Errorf("the error does not list the platforms: %v", err)
	}
}

func saved(t *testing.T, f file, err error) string {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	return testkit.WriteFile(t, filepath.Join(t.TempDir(), f.name), f.data)
}

func TestOtherProgramsOpenTheArchives(t *testing.T) {
	files := []file{{name: "splatbuild", data: []byte("program"), executable: true}, {name: "LICENSE", data: []byte("terms")}}
	for _, c := range []struct {
		platform            platform
		program, list, show string
	}{{platforms[0], "tar", "-tvzf", "-xOzf"}, {platforms[4], "unzip", "-Z", "-p"}} {
		t.Run(c.program, func(t *testing.T) {
			packed, err := archive(c.platform, "1.2.3", files)
			path := saved(t, packed, err)
			if listing := string(testkit.Run(t, c.program, c.list, path)); strings.Count(listing, "-rwxr-xr-x") != 1 {
				t.Errorf("want one executable:\n%s", listing)
			}
			if got := testkit.Run(t, c.program, c.show, path, "splatbuild_1.2.3_"+c.platform.goos+"_amd64/LICENSE"); string(got) != "terms" {
				t.Errorf("LICENSE holds %q", got)
			}
		})
	}
}

func TestFrontPackage(t *testing.T) {
	testkit.Program(t, "npm")
	r := release{version: "1.2.3", root: testkit.Root(), work: t.TempDir()}
	packed, err := r.packFront(t.Context())
	path := saved(t, packed, err)
	if again, err := r.packFront(t.Context()); err != nil || !bytes.Equal(again.data, packed.data) {
		t.Errorf("a second run gave other bytes (%v)", err)
	}

	var manifest struct {
		Version                       string
		Scripts, OptionalDependencies map[string]string
		Exports                       map[string]json.RawMessage
	}
	if err := json.Unmarshal(testkit.Run(t, "tar", "-xOzf", path, "package/package.json"), &manifest); err != nil {
		t.Fatal(err)
	}
	if manifest.Version != "1.2.3" || len(manifest.Scripts) > 0 ||
		len(manifest.OptionalDependencies) != 6 || manifest.OptionalDependencies["@splatbuild/win32-x64"] != "1.2.3" {
		t.Errorf("package.json holds %+v", manifest)
	}
	if vite := string(manifest.Exports["./vite"]); strings.Index(vite, `"default"`) <= strings.Index(vite, `"types"`) {
		t.Errorf("TypeScript would stop at the default: %s", vite)
	}
}
