package scaffold

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/internal/demo"
	"github.com/splatbuild/splatbuild/internal/publish"
	"github.com/splatbuild/splatbuild/rules"
)

// DemoScene is the demo's source, below its folder.
const DemoScene = "assets/room.ply"

const demoHeading = "# The splatbuild demo."

const demoConfig = demoHeading + ` Change a setting and build again: only what depends on it is rebuilt.
out = "public/splats"

[[rule]]
sources = ["assets/**/*.ply"]
outputs = ["sog", "lod", "spz", "voxel"]
voxel = { preset = "indoor" }
`

// Demo writes the demo project into dir and returns its configuration's path.
// It overwrites nothing, so running it again keeps a user's experiments.
func Demo(ctx context.Context, dir string) (string, error) {
	file := filepath.Join(dir, rules.FileName)
	text, err := os.ReadFile(file)
	if errors.Is(err, fs.ErrNotExist) {
		if err = os.MkdirAll(dir, 0o777); err == nil {
			err = errors.Join(os.WriteFile(file, []byte(demoConfig), 0o666), ignoreCache(dir))
		}
	} else if err == nil && !strings.HasPrefix(string(text), demoHeading) {
		err = fmt.Errorf("%s holds another project; give the demo a folder of its own", dir)
	}
	if err != nil {
		return "", err
	}

	folder := &publish.Dir{Path: dir}
	defer folder.Close()
	if _, err := os.Lstat(folder.Join(DemoScene)); err == nil {
		return file, nil
	}
	room := demo.Room(demo.Options{})
	return file, folder.Write(DemoScene, func(w io.Writer) error { return ply.Write(ctx, w, room) })
}
