// Package version names the running release.
package version

import "runtime/debug"

// release is set by the linker in release builds.
var release string

// String returns the release's version, or "devel" for a build from a checkout.
// It never goes into an output: a new release must not change unchanged files.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
