package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
)

// attributes holds the names of the errors that score.py gives.
var attributes = []string{"position", "log_scale", "rotation_degrees", "alpha", "dc", "sh"}

// section is the report of one suite.
type section struct {
	title       string
	targets     [][]string
	comparisons [][]string
	runs        []*run
	notes       []string
}

// limit is what a target asks of its figure.
type limit struct {
	words string
	value float64
	holds func(figure float64) bool
}

func atMost(v float64) limit  { return limit{"at most", v, func(x float64) bool { return x <= v }} }
func atLeast(v float64) limit { return limit{"at least", v, func(x float64) bool { return x >= v }} }
func below(v float64) limit   { return limit{"below", v, func(x float64) bool { return x < v }} }
func above(v float64) limit   { return limit{"above", v, func(x float64) bool { return x > v }} }

func (s *section) target(what string, figure float64, l limit) {
	result := "**missed**"
	if math.IsNaN(figure) || math.IsNaN(l.value) {
		result = "**not measured**"
	} else if l.holds(figure) {
		result = "met"
	}
	s.targets = append(s.targets, []string{what, number(figure), l.words + " " + number(l.value), result})
}

func (s *section) compare(ours, theirs *run) {
	s.comparisons = append(s.comparisons, []string{
		ours.job, theirs.job, number(theirs.seconds / ours.seconds), number(ours.peak / theirs.peak), number(ours.size / theirs.size),
	})
}

func (s *section) note(text string) {
	if !slices.Contains(s.notes, text) {
		s.notes = append(s.notes, text)
	}
}

// number shows whole numbers in full, and others to four digits.
func number(x float64) string {
	switch {
	case math.IsNaN(x):
		return "–"
	case math.Abs(x) >= 1000:
		return humanize.Commaf(math.Round(x))
	}
	return strconv.FormatFloat(x, 'g', 4, 64)
}

func (s *section) markdown() string {
	var runs, scores, stages [][]string
	for _, r := range s.runs {
		size := r.size
		if size == 0 {
			size = math.NaN()
		}
		runs = append(runs, []string{r.job, r.tool, number(math.Round(r.seconds*1e3) / 1e3), number(math.Round(r.cpu*100) / 100), number(math.Round(r.peak / 1e6)), number(size)})
		row, scored := []string{r.job}, false
		for _, name := range append(attributes, "psnr") {
			row, scored = append(row, number(r.scored(name))), scored || !math.IsNaN(r.scored(name))
		}
		if scored {
			scores = append(scores, row)
		}
		stages = append(stages, r.stageRows()...)
	}
	text := "\n## " + s.title + "\n" +
		table(s.targets, "Target", "Figure", "Limit", "Result") +
		table(runs, "Job", "Tool", "Time, s", "CPU, s", "Peak memory, MB", "Size, bytes") +
		table(s.comparisons, "Job", "Against", "Times faster", "Memory ratio", "Size ratio") +
		table(scores, "RMS error", "Position", "Log scale", "Rotation, °", "Alpha", "Colour", "SH", "PSNR, dB") +
		table(stages, "Job", "Time by stage, ms (stages that run side by side add up)")
	for _, note := range s.notes {
		text += "\n" + plain(note) + "\n"
	}
	return text
}

// stageRows returns a row for each output that reported its stages.
func (r *run) stageRows() (rows [][]string) {
	for _, output := range r.outputs {
		var parts []string
		for _, stage := range output.Stages {
			parts = append(parts, stage.Name+" "+number(math.Round(stage.Seconds*1000)))
		}
		job := r.job
		if len(r.outputs) > 1 {
			job += ": " + output.Format
		}
		if parts != nil {
			rows = append(rows, []string{job, strings.Join(parts, "; ")})
		}
	}
	return rows
}

// plain keeps file names and messages from being read as table syntax, links or HTML.
var plain = strings.NewReplacer(`\`, `\\`, "|", `\|`, "<", `\<`, "[", `\[`, "\n", " ", "\r", " ").Replace

func table(rows [][]string, heads ...string) string {
	if rows == nil {
		return ""
	}
	text := "\n| " + strings.Join(heads, " | ") + " |\n" + strings.Repeat("|---", len(heads)) + "|\n"
	for _, row := range rows {
		for _, cell := range row {
			text += "| " + plain(cell) + " "
		}
		text += "|\n"
	}
	return text
}

func (b *bench) describeSetup() string {
	says := func(name string, args ...string) string {
		out, err := exec.CommandContext(b.ctx, name, args...).CombinedOutput()
		if err != nil {
			return "unknown"
		}
		line, _, _ := strings.Cut(string(out), "\n")
		return line
	}
	var cpu string
	if runtime.GOOS == "darwin" {
		cpu = says("sysctl", "-n", "machdep.cpu.brand_string")
	} else {
		info, _ := os.ReadFile("/proc/cpuinfo") // without it the CPU goes unnamed
		cpu = describeCPU(string(info))
	}
	setup := [][]string{
		{"Machine", fmt.Sprintf("%d cores, %s/%s, %s", runtime.GOMAXPROCS(0), runtime.GOOS, runtime.GOARCH, cpu)},
		{"Ours", fmt.Sprintf("%s; the best of up to %d runs of the whole process", says(b.binary, "version"), b.runs)},
		{"The peer", says(peer, "--version") + " with -g cpu; one run"},
		{"A scene's yardstick", "the time of the peer's SOG with -H 0, which throws all SH away"},
	}
	var scenes [][]string
	for _, s := range b.scenes {
		scenes = append(scenes, []string{s.name, number(float64(s.Count)), strconv.Itoa(s.Bands), number(s.size)})
	}
	return "## Setup\n" + table(setup, "", "") + table(scenes, "Scene", "Splats", "SH bands", "Size, bytes")
}

// describeCPU returns the model, and the vector extensions that our kernels can use.
func describeCPU(cpuinfo string) string {
	text := "an unnamed CPU"
	if model := regexp.MustCompile(`model name\s*: (.*)`).FindStringSubmatch(cpuinfo); model != nil {
		text = model[1]
	}
	for _, flag := range []string{"avx2", "avx512_vnni", "asimd", "asimddp"} {
		if slices.Contains(strings.Fields(cpuinfo), flag) {
			text += ", " + flag
		}
	}
	return text
}
