package deflate

import (
	"bytes"
	"compress/flate"
	"io"
	"math/bits"
	"math/rand/v2"
	"testing"
)

// mixture returns stretches of noise, skewed values, runs, and copies from near and far.
func mixture(r *rand.Rand, n int) (data []byte) {
	longest, kinds := 1<<r.IntN(17), 1+r.IntN(15)
	for len(data) < n {
		kind, distance := r.IntN(4), 1+r.IntN(1<<r.IntN(17))
		for range (1 + r.IntN(longest)) * (kinds >> kind & 1) {
			switch {
			case kind == 0:
				data = append(data, byte(r.Uint32()))
			case kind == 1:
				data = append(data, byte(bits.TrailingZeros32(r.Uint32())))
			case kind == 2 && distance <= len(data):
				data = append(data, data[len(data)-distance])
			default:
				data = append(data, byte(distance))
			}
		}
	}
	return data[:n]
}

func checkJoined(t *testing.T, step int, pieces ...[]byte) {
	t.Helper()
	var (
		reused Encoder
		stream []byte
	)
	for _, piece := range pieces {
		at := len(stream)
		stream = reused.Append(stream, piece, step)
		if !bytes.Equal(stream[at:], new(Encoder).Append(nil, piece, step)) {
			t.Fatal("a piece's bytes depend on the pieces before")
		}
		if size := len(stream) - at; size > len(piece)+len(piece)/1000+12 {
			t.Fatalf("%d bytes grew to %d", len(piece), size)
		}
	}
	got, err := io.ReadAll(flate.NewReader(bytes.NewReader(append(stream, End...))))
	if err != nil || !bytes.Equal(got, bytes.Join(pieces, nil)) {
		t.Fatalf("the data differs after inflating: %v", err)
	}
}

func TestStandardLibraryInflates(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for i := range 150 {
		checkJoined(t, 1+i%4, mixture(r, r.IntN(1<<r.IntN(19))), nil, mixture(r, blockSize-20+i%40))
	}
}

func TestTakesOnlyMatchesThatPay(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	const n = 300000
	var coins, fields []byte
	for range n {
		coins = append(coins, byte(r.IntN(3)*r.IntN(2)))
	}
	for range n / 3 {
		v := uint32(r.IntN(64)) * 0x9e3779b1
		fields = append(fields, byte(v>>8), byte(v>>16), byte(v>>24))
	}
	for name, c := range map[string]struct {
		data        []byte
		bitsPerByte float64
	}{"three values": {coins, 1.55}, "64 three-byte fields": {fields, 3.5}, "zeros": {make([]byte, n), 0.02}} {
		if got := float64(8*len(new(Encoder).Append(nil, c.data, 3))) / n; got > c.bitsPerByte {
			t.Errorf("%s take %.3f bits a byte, want at most %v", name, got, c.bitsPerByte)
		}
	}
}

func FuzzAppend(f *testing.F) {
	f.Add(mixture(rand.New(rand.NewPCG(5, 6)), 500), uint8(0), uint8(200))
	f.Fuzz(func(t *testing.T, data []byte, step, times uint8) {
		checkJoined(t, 1+int(step%4), data, bytes.Repeat(data, int(times)))
	})
}
