package vp8l

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"image"
	"math/bits"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"golang.org/x/image/webp"

	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

type picture struct {
	name          string
	width, height int
	pix           []byte
}

// painter returns pixel i of an image, given the pixels before it.
type painter func(r *rand.Rand, before []uint32, width int) uint32

func ago(before []uint32, n int) uint32 {
	if n > len(before) {
		return 0
	}
	return before[len(before)-n]
}

// add adds each channel modulo 256.
func add(a, b uint32) uint32 { return subtract(a, subtract(0, b)) }

var painters = []struct {
	name  string
	paint painter
}{
	{"noise", func(r *rand.Rand, _ []uint32, _ int) uint32 { return r.Uint32() }},
	{"invisible", func(r *rand.Rand, _ []uint32, _ int) uint32 { return r.Uint32() >> 8 }},
	{"zero", func(*rand.Rand, []uint32, int) uint32 { return 0 }},
	{"constant", func(*rand.Rand, []uint32, int) uint32 { return 0x00fe8001 }},
	{"skewed", func(r *rand.Rand, _ []uint32, _ int) uint32 {
		// Each value is half as common as the last, which asks for words beyond the longest.
		return uint32(bits.TrailingZeros32(r.Uint32())*0x0101 | bits.TrailingZeros32(r.Uint32())*0x01010000)
	}},
	{"stray", func(r *rand.Rand, _ []uint32, _ int) uint32 { return r.Uint32() * (uint32(r.IntN(5000)) / 4999) }},
	{"walk", func(r *rand.Rand, before []uint32, _ int) uint32 { return add(ago(before, 1), r.Uint32()&0x070707) }},
	{"steps", func(r *rand.Rand, before []uint32, _ int) uint32 {
		return add(ago(before, 1), r.Uint32()&r.Uint32()&r.Uint32()&0x010101)
	}},
	{"columns", func(r *rand.Rand, before []uint32, width int) uint32 {
		if len(before) < width {
			return r.Uint32()
		}
		return add(ago(before, width), r.Uint32()&0x03030303)
	}},
	{"grey", func(r *rand.Rand, _ []uint32, _ int) uint32 { return add(r.Uint32()>>24*0x010101, r.Uint32()&0x030003) }},
	{"tinted", func(r *rand.Rand, _ []uint32, _ int) uint32 {
		green := r.Uint32() >> 25
		return add(green/2|green<<8|green/4<<16, r.Uint32()&0x010001)
	}},
	{"echoes", func(r *rand.Rand, before []uint32, _ int) uint32 {
		if r.IntN(2) == 0 {
			return r.Uint32()
		}
		return ago(before, 1+r.IntN(6))
	}},
	{"tiled", func(r *rand.Rand, before []uint32, _ int) uint32 {
		if len(before) < 300 {
			return r.Uint32()
		}
		return ago(before, 300)
	}},
	{"stairs", func(_ *rand.Rand, before []uint32, _ int) uint32 { return uint32(len(before)/37) * 0x010305 }},
	{"regions", func(r *rand.Rand, before []uint32, _ int) uint32 {
		return r.Uint32()&0x0f0f0f | uint32(len(before)/16000%3)*0x40
	}},
}

func paint(name string, width, height int) picture {
	r := rand.New(rand.NewPCG(uint64(width), uint64(height)))
	p := picture{name: fmt.Sprintf("%s-%dx%d", name, width, height), width: width, height: height}
	for _, painter := range painters {
		for pixels := []uint32{}; painter.name == name && len(pixels) < width*height; {
			v := painter.paint(r, pixels, width)
			pixels, p.pix = append(pixels, v), append(p.pix, byte(v), byte(v>>8), byte(v>>16), byte(v>>24))
		}
	}
	return p
}

func paintAll(sizes ...[2]int) (pictures []picture) {
	for _, size := range sizes {
		for _, painter := range painters {
			pictures = append(pictures, paint(painter.name, size[0], size[1]))
		}
	}
	return pictures
}

func (p picture) encode(t testing.TB) []byte {
	t.Helper()
	file, err := Encode(t.Context(), p.pix, p.width, p.height)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func decode(t testing.TB, name string, file []byte) picture {
	t.Helper()
	decoded, err := webp.Decode(bytes.NewReader(file))
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	plain := decoded.(*image.NRGBA)
	return picture{name, plain.Rect.Dx(), plain.Rect.Dy(), plain.Pix}
}

// eachDecoder runs a test with Go's decoder and with libwebp's.
func eachDecoder(t *testing.T, test func(t *testing.T, check func(want picture, file []byte))) {
	t.Run("x/image", func(t *testing.T) {
		test(t, func(want picture, file []byte) {
			if got := decode(t, want.name, file); got.width != want.width || !bytes.Equal(got.pix, want.pix) {
				t.Errorf("%s: the pixels differ", want.name)
			}
		})
	})
	t.Run("dwebp", func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "image.webp")
		test(t, func(want picture, file []byte) {
			got := testkit.Run(t, "dwebp", "-quiet", "-pam", testkit.WriteFile(t, path, file), "-o", "-")
			if _, pix, _ := bytes.Cut(got, []byte("ENDHDR\n")); !bytes.Equal(pix, want.pix) {
				t.Errorf("%s: the pixels differ", want.name)
			}
		})
	})
}

func TestPixelExact(t *testing.T) {
	sizes := [][2]int{{1, 1}, {2, 1}, {1, 700}, {3, 5}, {601, 131}, {MaxSide, 2}, {2, MaxSide}}
	r := rand.New(rand.NewPCG(1, 2))
	for range 5 {
		sizes = append(sizes, [2]int{1 + r.IntN(150), 1 + r.IntN(150)})
	}
	pictures := paintAll(sizes...)
	eachDecoder(t, func(t *testing.T, check func(picture, []byte)) {
		for _, p := range pictures {
			before := slices.Clone(p.pix)
			file := p.encode(t)
			if !bytes.Equal(before, p.pix) {
				t.Fatalf("%s: Encode changed its input", p.name)
			}
			check(p, file)
		}
	})
}

// A sample can mislead, so every plan must be right for every image.
func TestAnyPlanIsExact(t *testing.T) {
	pictures := paintAll([2]int{1, 9}, [2]int{4, 300}, [2]int{530, 70})
	eachDecoder(t, func(t *testing.T, check func(picture, []byte)) {
		r := rand.New(rand.NewPCG(3, 4))
		for _, p := range pictures {
			for repeats := range byCopies + 1 {
				mix := r.Uint32() * uint32(r.IntN(2))
				random := &plan{repeats: repeats, transform: transform{
					r.IntN(2) == 0, predictor(r.IntN(3)), int8(mix), int8(mix >> 8), int8(mix >> 16),
				}}
				for symbol := range random.prices {
					random.prices[symbol] = uint16(r.IntN(maxWord * priceUnit))
				}
				e := newEncoder(random, p.pix, p.width)
				if err := parallel.EachWith(t.Context(), e.strips, e.count); err != nil {
					t.Fatal(err)
				}
				file, err := e.write(t.Context())
				if err != nil {
					t.Fatal(err)
				}
				check(p, file)
			}
		}
	})
}

// Each image needs a different tool to get near the information that it holds.
func TestFindsTheStructure(t *testing.T) {
	for name, bitsPerPixel := range map[string]float64{
		"noise": 32.05, "invisible": 24.05, "constant": 0.01, "stray": 0.05, "walk": 9.5, "steps": 2.0, "columns": 8.3,
		"grey": 12.1, "tinted": 9.6, "echoes": 19.5, "tiled": 0.4, "stairs": 0.7, "regions": 12.3,
	} {
		p := paint(name, 400, 300)
		if got := float64(8*len(p.encode(t))) / (400 * 300); got > bitsPerPixel {
			t.Errorf("%s takes %.3f bits a pixel, want at most %v", name, got, bitsPerPixel)
		}
	}
}

func TestWhatTheSampleMisses(t *testing.T) {
	p := paint("constant", 400, 300)
	for i := range stretches {
		copy(p.pix[len(p.pix)/stretches*i+4000:], "spot")
	}
	if size := len(p.encode(t)); size > 500 {
		t.Errorf("eight spots on one colour take %d bytes", size)
	}
}

func sharedImages(t testing.TB, folder string) (pictures []picture, size int) {
	paths, _ := filepath.Glob(filepath.Join(testkit.Shared(t, folder), "*.webp"))
	for _, path := range paths {
		file := testkit.ReadFile(t, path)
		pictures, size = append(pictures, decode(t, filepath.Base(path), file)), size+len(file)
	}
	return pictures, size
}

func TestSmallerThanLibwebp(t *testing.T) {
	for _, folder := range []string{"data/scenes/playbot/2_0", "data/scenes/flowers/0_0"} {
		pictures, theirs := sharedImages(t, folder)
		ours := 0
		for _, p := range pictures {
			file := p.encode(t)
			if ours += len(file); !bytes.Equal(decode(t, p.name, file).pix, p.pix) {
				t.Errorf("%s/%s: the pixels differ", folder, p.name)
			}
		}
		t.Logf("%s: %d bytes, %.4f of libwebp's", folder, ours, float64(ours)/float64(theirs))
		if ours >= theirs {
			t.Errorf("%s takes %d bytes, and %d from libwebp", folder, ours, theirs)
		}
	}
}

func TestGolden(t *testing.T) {
	golden := map[int]string{1: "3c18b0bc50663bd0"}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	pictures := paintAll([2]int{333, 250})
	for _, threads := range []int{1, 5} {
		runtime.GOMAXPROCS(threads)
		sum := sha256.New()
		for _, p := range pictures {
			sum.Write(p.encode(t))
		}
		if got := fmt.Sprintf("%x", sum.Sum(nil)[:8]); got != golden[Version] {
			t.Errorf("%d threads give hash %s: other bytes need a new Version", threads, got)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, size := range [][3]int{{0, 1, 0}, {1, -1, 0}, {MaxSide + 1, 1, 4 * (MaxSide + 1)}, {2, 2, 15}} {
		if _, err := Encode(t.Context(), make([]byte, size[2]), size[0], size[1]); err == nil {
			t.Errorf("no error for %d by %d in %d bytes", size[0], size[1], size[2])
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Encode(ctx, make([]byte, 4), 1, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v when cancelled", err)
	}
}

func BenchmarkEncode(b *testing.B) {
	pictures, _ := sharedImages(b, "data/scenes/playbot/0_0")
	for _, p := range pictures {
		b.Run(p.name, func(b *testing.B) {
			size := 0
			for b.Loop() {
				size = len(p.encode(b))
			}
			b.ReportMetric(float64(size), "bytes")
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*p.width*p.height), "ns/pixel")
		})
	}
}
