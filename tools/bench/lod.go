package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
)

// editedShare is how much of city an edit deletes.
const editedShare = 0.002

func (b *bench) lod() {
	target := b.section.target
	b.with("village", func(s scene) {
		ours, theirs := b.convert(s, "LOD", noSH, "lod.levels=4"), b.peerLOD(s)
		b.section.compare(ours, theirs)
		target("village without SH: times faster than the peer's four runs", theirs.seconds/ours.seconds, atLeast(25))
		target("village without SH: size over the peer's", ours.size/theirs.size, atMost(1.05))
		village := b.convert(s, "LOD")
		target("village: time over that of our SOG", village.seconds/b.convert(s, "SOG").seconds, atMost(3))
		b.shuffled(s)
		b.with("city", func(s scene) {
			target("city: time over village's", b.convert(s, "LOD").seconds/village.seconds, atMost(scaleLimit))
		})
	})
	b.with("city", func(s scene) {
		target("city: peak memory, GB", b.convert(s, "LOD").peak/1e9, atMost(1.5))
		b.edited(s)
	})
	if !b.psnr {
		b.section.note("The PSNR of simplified scenes needs -psnr.")
		return
	}
	b.with("house", func(s scene) {
		b.simplified(s, 25)
		b.simplified(s, 6.25)
	})
	b.with("flowers", func(s scene) { b.simplified(s, 25) })
}

// peerLOD halves a scene three times and then writes the four levels, as the peer's users must.
func (b *bench) peerLOD(s scene) *run {
	return b.measure(s.name+" LOD by the peer -H 0, in four runs", 1, func() (*run, error) {
		var (
			before []*run
			levels = []string{s.path, "-H", "0", "-l", "0"}
		)
		for level, from := 1, s.path; level < 4; level++ {
			r, err := b.transform(filepath.Join(b.folder(), outputNames["PLY"]), from, "-H", "0", "-d", "50%")
			if err != nil {
				return nil, err
			}
			before, levels, from = append(before, r), append(levels, r.path, "-l", strconv.Itoa(level)), r.path
		}
		all, err := b.transform(filepath.Join(b.folder(), outputNames["LOD"]), levels...)
		if err != nil {
			return nil, err
		}
		for _, r := range before {
			all.seconds, all.cpu, all.peak = all.seconds+r.seconds, all.cpu+r.cpu, max(all.peak, r.peak)
		}
		return all, nil
	})
}

// simplified compares rendered PSNR with both of the peer's decimators, at equal count.
func (b *bench) simplified(s scene, percent float64) {
	count := strconv.Itoa(int(math.Round(float64(s.Count) * percent / 100)))
	psnr := func(r *run) float64 {
		b.score("psnr", s.path, r)
		return r.scored("psnr")
	}
	gain := psnr(b.convert(s, "PLY", "max_splats="+count)) -
		max(psnr(b.peerConvert(s, "PLY", "--decimate", count)), psnr(b.peerConvert(s, "PLY", "--decimate-adaptive", count)))
	what := fmt.Sprintf("%s at %v %%: dB above the peer's better decimator", s.name, percent)
	b.section.target(what, gain, above(0))
	b.section.target(what+" (aim)", gain, atLeast(1))
}

// rebuilt builds a scene's LOD from nothing, and again after change has
// rewritten its source. The caller removes the project.
func (b *bench) rebuilt(s scene, how string, change func(from, to string) error) (p project, cold, warm *run, before files) {
	cold = b.measure(s.name+" LOD, cold build", 1, func() (r *run, err error) {
		if p, err = b.newProject(s, "", "lod"); err != nil {
			return nil, err
		}
		return b.build(p)
	})
	warm = b.measure(s.name+" LOD, "+how, 1, func() (r *run, err error) {
		if before, err = snapshot(p.out()); err != nil {
			return nil, err
		}
		if err := change(s.path, p.source(s)); err != nil {
			return nil, err
		}
		return b.build(p)
	})
	return p, cold, warm, before
}

func (b *bench) shuffled(s scene) {
	p, _, warm, _ := b.rebuilt(s, "rebuild with the rows shuffled", shuffleRows)
	defer os.RemoveAll(string(p))
	built := math.NaN()
	if len(warm.outputs) == 1 {
		built = float64(warm.outputs[0].ChunksBuilt)
	}
	b.section.target(s.name+" in another row order: chunks built again", built, atMost(0))
}

func (b *bench) edited(s scene) {
	p, cold, warm, before := b.rebuilt(s, "rebuild after deleting 0.2 % in one spot", func(from, to string) error {
		return deleteSpot(from, to, editedShare)
	})
	defer os.RemoveAll(string(p))
	b.section.target(s.name+" after the edit: time over the cold build's", warm.seconds/cold.seconds, atMost(0.2))
	after, err := snapshot(p.out())
	if b.failed(err) {
		return
	}
	b.section.target(s.name+" after the edit: share of output bytes untouched", after.shareIn(before), atLeast(0.85))

	s.path = p.source(s)
	fresh, err := b.newProject(s, "", "lod")
	defer os.RemoveAll(string(fresh))
	if b.failed(err) {
		return
	}
	b.measure(s.name+" LOD, cold build of the edited scene", 1, func() (*run, error) { return b.build(fresh) })
	if clean, err := snapshot(fresh.out()); !b.failed(err) {
		b.section.target(s.name+" after the edit: files that differ from a clean build's", float64(after.differences(clean)), atMost(0))
	}
}
