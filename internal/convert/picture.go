package convert

import (
	"context"
	"fmt"
	"image/png"
	"io"
	"os"
	"path/filepath"

	"github.com/splatbuild/splatbuild/formats/glb"
	"github.com/splatbuild/splatbuild/internal/pipeline"
	"github.com/splatbuild/splatbuild/internal/publish"
	"github.com/splatbuild/splatbuild/internal/render"
	"github.com/splatbuild/splatbuild/rules"
)

// Picture asks for a PNG of a scene.
type Picture struct {
	In, Out  string
	Settings rules.Settings
	// Position, Target and FOV replace those of the automatic camera, where they are set.
	Position, Target *[3]float64
	FOV              float64
	Collision        string // a GLB to overlay, or ""
	Options          render.Options
}

// Draw writes the picture, and returns the camera that it used and the source's warnings.
func (p Picture) Draw(ctx context.Context) (camera render.Camera, warnings []string, err error) {
	if p.Collision != "" {
		data, err := os.ReadFile(p.Collision)
		if err != nil {
			return camera, nil, err
		}
		if p.Options.Collision, err = glb.Read(data); err != nil {
			return camera, nil, fmt.Errorf("%s: %w", p.Collision, err)
		}
	}
	loader := pipeline.NewLoader(pipeline.OnDisk, p.In, []pipeline.Output{{Format: pipeline.PLY, Settings: &p.Settings}})
	scene, warnings, err := loader.Scene(ctx, p.Settings.Scene)
	if err != nil {
		return camera, nil, fmt.Errorf("%s: %w", p.In, err)
	}

	camera = render.Frame(scene)
	if p.Position != nil {
		camera.Position = *p.Position
	}
	if p.Target != nil {
		camera.Target = *p.Target
	}
	if p.FOV != 0 {
		camera.FOV = p.FOV
	}
	picture, err := render.Draw(ctx, scene, camera, p.Options)
	if err != nil {
		return camera, warnings, err
	}
	dir := &publish.Dir{Path: filepath.Dir(p.Out)}
	defer dir.Close()
	return camera, warnings, dir.Write(filepath.Base(p.Out), func(w io.Writer) error { return png.Encode(w, picture) })
}
