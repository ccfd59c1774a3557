package main

import (
	"encoding/hex"
	"errors"
	"fmt"
	"image/color"
	"math"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/splatbuild/splatbuild/internal/convert"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/render"
)

func (a *app) renderCommand() *cobra.Command {
	picture := convert.Picture{Options: render.Options{Background: color.NRGBA{A: 255}}}
	var set assignments
	command := &cobra.Command{
		Use:   "render IN OUT.png",
		Short: "Draw a picture of a scene on the CPU",
		Long: `Draw a picture of a scene in any input format. The camera frames the scene by
itself; the flags move it, in the Y-up world frame.`,
		Example: `  splatbuild render scene.sog scene.png
  splatbuild render room.ply room.png --camera 2,1.5,2 --target 0,1,0 --collision room.collision.glb`,
		Args: arguments(2),
		RunE: func(command *cobra.Command, args []string) (err error) {
			picture.In, picture.Out = args[0], args[1]
			if err := checkPicture(picture); err != nil {
				return usageError{err}
			}
			if picture.Settings, err = set.settings(); err != nil {
				return err
			}
			camera, warnings, err := picture.Draw(command.Context())
			for _, warning := range warnings {
				a.printer.Emit(event.Warning{Source: picture.In, Message: warning})
			}
			if err == nil {
				a.printer.Done("render", map[string]any{"path": picture.Out, "camera": camera}, "Wrote %s, with --camera=%s --target=%s --fov=%g",
					picture.Out, pointText(camera.Position), pointText(camera.Target), camera.FOV)
			}
			return err
		},
	}
	flags := command.Flags()
	flags.IntVar(&picture.Options.Width, "width", render.DefaultWidth, "in pixels")
	flags.IntVar(&picture.Options.Height, "height", render.DefaultHeight, "in pixels")
	flags.Func("camera", "where the camera is, as `X,Y,Z`", pointInto(&picture.Position))
	flags.Func("target", "what it looks at, as `X,Y,Z`", pointInto(&picture.Target))
	flags.Float64Var(&picture.FOV, "fov", 0, "field of view across the shorter side, in `DEGREES`")
	flags.Func("background", "`COLOUR` as RRGGBB, or transparent (default 000000)", colourInto(&picture.Options.Background))
	flags.StringVar(&picture.Collision, "collision", "", "overlay the collision mesh in `FILE.glb`")
	set.addTo(command)
	return command
}

func checkPicture(p convert.Picture) error {
	switch width, height := p.Options.Width, p.Options.Height; {
	case !strings.EqualFold(filepath.Ext(p.Out), ".png"):
		return fmt.Errorf("%s: the picture is a PNG; end its name in .png", p.Out)
	case min(width, height) < 1 || max(width, height) > render.MaxSide:
		return fmt.Errorf("--width and --height go from 1 to %d", render.MaxSide)
	case !(p.FOV >= 0 && p.FOV < 180):
		return fmt.Errorf("--fov takes degrees between 0 and 180, not %g", p.FOV)
	case p.Position != nil && p.Target != nil && *p.Position == *p.Target:
		return errors.New("--camera and --target are the same point; move one of them")
	}
	return nil
}

func pointInto(point **[3]float64) func(string) error {
	return func(text string) error {
		var numbers []float64
		for part := range strings.SplitSeq(text, ",") {
			number, err := strconv.ParseFloat(strings.TrimSpace(part), 64)
			if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
				return fmt.Errorf("%q is not a number; write a point as 1,2.5,-3", part)
			}
			numbers = append(numbers, number)
		}
		if len(numbers) != 3 {
			return errors.New("a point has three numbers, as in 1,2.5,-3")
		}
		*point = (*[3]float64)(numbers)
		return nil
	}
}

func pointText(p [3]float64) string { return fmt.Sprintf("%.4g,%.4g,%.4g", p[0], p[1], p[2]) }

func colourInto(colour *color.NRGBA) func(string) error {
	return func(text string) error {
		rgb, err := hex.DecodeString(strings.TrimPrefix(text, "#"))
		switch {
		case text == "transparent":
			*colour = color.NRGBA{}
		case err == nil && len(rgb) == 3:
			*colour = color.NRGBA{R: rgb[0], G: rgb[1], B: rgb[2], A: 255}
		default:
			return errors.New("write six hexadecimal digits, as in 20242b, or transparent")
		}
		return nil
	}
}
