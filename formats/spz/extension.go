package spz

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/splatbuild/splatbuild/splat"
)

// Types of extension records, all Adobe's.
const (
	extensionSHBits = 0xadbe0001
	extensionCamera = 0xadbe0002
	extensionFrame  = 0xadbe0003
)

// maxExtensions is the most extension records that a file may hold.
const maxExtensions = 256

// declaredFrames gives, for each value of the frame record, the frames whose
// flips add up to it. Higher values have Y and Z exchanged.
var declaredFrames = [...][]splat.Frame{
	1: {splat.FrameLUF, splat.FrameRUB},                 // left, down, back
	2: {splat.FrameRUB, splat.FrameRUF},                 // right, down, back
	3: {splat.FrameLUF, splat.FrameRUB, splat.FrameRUF}, // left, up, back
	4: {splat.FrameRUB},
	5: {splat.FrameLUF, splat.FrameRUF}, // left, down, front
	6: {splat.FramePLY},
	7: {splat.FrameLUF},
	8: {splat.FrameRUF},
}

// readExtensions reads records until r ends.
func (f *file) readExtensions(ctx context.Context, r io.Reader) error {
	for n := 0; ctx.Err() == nil; n++ {
		var record struct{ Type, Size uint32 }
		if err := binary.Read(r, binary.LittleEndian, &record); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if n == maxExtensions {
			return damaged("it has more than %d extension records", maxExtensions)
		}
		if record.Type == extensionFrame && record.Size == 4 {
			var frame uint32
			if err := binary.Read(r, binary.LittleEndian, &frame); err != nil {
				return err
			}
			f.declareFrame(int(frame))
			continue
		}
		if _, err := io.CopyN(io.Discard, r, int64(record.Size)); err != nil {
			return err
		}
		if record.Type != extensionSHBits && record.Type != extensionCamera { // these two leave the splats as they are
			f.warnings = append(f.warnings, fmt.Sprintf("the SPZ extension record 0x%08x is unknown and was skipped: check the scene's size and pose", record.Type))
		}
	}
	return ctx.Err()
}

func (f *file) declareFrame(value int) {
	if value >= len(declaredFrames) {
		f.warnings = append(f.warnings, fmt.Sprintf("the file declares SPZ coordinate system %d, in which Y is not vertical: set rotate to stand the scene up", value))
	} else if value > 0 {
		f.flips = nil
		for _, frame := range declaredFrames[value] {
			flip, _ := frame.Flip() // the table holds valid frames only
			f.flips = append(f.flips, flip)
		}
	}
}
