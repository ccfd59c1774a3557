package main

import (
	"math"
	"path/filepath"
	"slices"
)

const (
	// largeScene is the number of splats above which the peer and score.py are not run.
	largeScene = 2_000_000
	// publishedPlaybot is the size of the SOG that playbot was published as.
	publishedPlaybot = 8_499_863
	// scaleLimit is how many times village's cost the ten times larger city may have.
	scaleLimit = 12
	noSH       = "sh_bands=0"
)

// scoreErrors measures each run's errors against its scene, once.
func (b *bench) scoreErrors(s scene, runs ...*run) {
	for _, r := range runs {
		if b.errors && math.IsNaN(r.scored("position")) {
			b.score("error", s.path, r)
		}
	}
}

// sogWithoutSH is our side of a comparison with the yardstick on equal terms.
func (b *bench) sogWithoutSH(s scene) *run {
	if s.Bands == 0 {
		return b.convert(s, "SOG")
	}
	return b.convert(s, "SOG", noSH)
}

func (b *bench) sog() {
	for _, s := range b.scenes {
		ours := b.convert(s, "SOG")
		if s.Count > largeScene {
			continue
		}
		b.section.compare(ours, b.yardstick(s))
		if s.Bands > 0 {
			b.section.compare(b.sogWithoutSH(s), b.yardstick(s))
		}
		b.scoreErrors(s, ours)
		if b.psnr {
			b.score("psnr", s.path, ours)
		}
	}
	target := b.section.target
	b.with("village", func(s scene) {
		ours := b.convert(s, "SOG")
		target("village: times faster than its yardstick", b.yardstick(s).seconds/ours.seconds, atLeast(3))
		target("village: peak memory over the source's size", ours.peak/s.size, atMost(1.5))
		target("village: SH error", ours.scored("sh"), atMost(0.0420))
		b.scales("SOG", ours)
	})
	b.with("house", func(s scene) { target("house: SH error", b.convert(s, "SOG").scored("sh"), atMost(0.0258)) })
	b.with("biker", func(s scene) {
		target("biker: times faster than the peer", b.yardstick(s).seconds/b.convert(s, "SOG").seconds, atLeast(20))
	})
	for _, name := range []string{"biker", "house", "village"} {
		b.with(name, b.noWorseWithoutSH)
	}
	if s, err := openScene("brush-camera", filepath.Join(b.shared, "data", "exporters", "brush-camera.ply")); !b.failed(err) {
		ours, theirs := b.convert(s, "SOG"), b.peerConvert(s, "SOG")
		b.section.compare(ours, theirs)
		b.noWorse(s, ours, theirs, attributes)
	}
	b.with("playbot", func(s scene) {
		b.smaller("playbot: size over that of the published SOG", b.convert(s, "SOG").size/publishedPlaybot)
	})
}

func (b *bench) noWorseWithoutSH(s scene) {
	ours, theirs := b.sogWithoutSH(s), b.yardstick(s)
	if s.Bands > 0 && b.errors {
		// score.py needs a source with the output's bands.
		bare, err := b.transform(filepath.Join(b.folder(), outputNames["PLY"]), s.path, "-H", "0")
		if b.failed(err) {
			return
		}
		s.path = bare.path
	}
	b.noWorse(s, ours, theirs, attributes[:len(attributes)-1])
}

func (b *bench) noWorse(s scene, ours, theirs *run, names []string) {
	b.scoreErrors(s, ours, theirs)
	var ratios []float64
	for _, name := range names {
		ratio := 1.0 // also where both are exact
		if ours.scored(name) != theirs.scored(name) {
			ratio = ours.scored(name) / theirs.scored(name)
		}
		ratios = append(ratios, ratio)
	}
	b.section.target(ours.job+": error over the peer's, in the worst attribute", slices.Max(ratios), atMost(1))
	b.smaller(ours.job+": size over the peer's", ours.size/theirs.size)
}

func (b *bench) smaller(what string, ratio float64) {
	b.section.target(what, ratio, atMost(1))
	b.section.target(what+" (aim)", ratio, atMost(0.95))
}

// scales compares city's time and memory with village's.
func (b *bench) scales(format string, village *run) {
	b.with("city", func(s scene) {
		city := b.convert(s, format)
		b.section.target("city: time over village's", city.seconds/village.seconds, atMost(scaleLimit))
		b.section.target("city: peak memory over village's", city.peak/village.peak, atMost(scaleLimit))
	})
}

func (b *bench) spz() {
	theirs := func(s scene) *run { return b.peerConvert(s, "SPZ", "--spz-version", "3") }
	for _, s := range b.scenes {
		ours := b.convert(s, "SPZ")
		if s.Count > largeScene {
			continue
		}
		b.section.compare(ours, theirs(s))
		if b.errors {
			// score.py decodes with the peer, which takes every SPZ to be in the PLY frame.
			b.scoreErrors(s, b.convert(s, "SPZ", "spz.frame=ply"), theirs(s))
		}
	}
	b.with("village", func(s scene) {
		ours := b.convert(s, "SPZ")
		b.section.target("village: times faster than the peer", theirs(s).seconds/ours.seconds, atLeast(10))
		b.section.target("village: size over the peer's", ours.size/theirs(s).size, atMost(1.02))
		b.scales("SPZ", ours)
	})
}
