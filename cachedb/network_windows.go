package cachedb

import (
	"path/filepath"

	"golang.org/x/sys/windows"
)

// onNetwork reports whether dir may be open on other machines too.
func onNetwork(dir string) bool {
	root, err := windows.UTF16PtrFromString(filepath.VolumeName(dir) + `\`)
	return err == nil && windows.GetDriveType(root) == windows.DRIVE_REMOTE
}
