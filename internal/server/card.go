package server

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/internal/version"
	"github.com/splatbuild/splatbuild/rules"
)

// card tells `splatbuild build` where a daemon is. It lies in the cache folder,
// for its owner's eyes only. A crash leaves it behind, and the port may be
// another program's by then, so each side shows that it knows the card.
type card struct {
	Address netip.AddrPort `json:"address"`
	Program string         `json:"program"`
	Key     string         `json:"key"`    // from the client, in place of a token
	Answer  string         `json:"answer"` // from the daemon
}

func newCard(address netip.AddrPort) card {
	return card{Address: address, Program: program(), Key: rand.Text(), Answer: rand.Text()}
}

// program tells builds of splatbuild apart. Those from a checkout may share a version.
func program() string {
	name := version.String()
	if name == "devel" || strings.HasSuffix(name, "+dirty") {
		path, _ := os.Executable()
		if info, err := os.Stat(path); err == nil {
			name += fmt.Sprintf(" %d %d", info.Size(), info.ModTime().UnixNano())
		}
	}
	return name
}

// cardPath goes by the configuration's file, as projects may share a cache.
func cardPath(config *rules.Config) string {
	dir, err := filepath.EvalSymlinks(config.Dir)
	if err != nil {
		dir = config.Dir
	}
	key := cachedb.KeyOf(filepath.Join(dir, filepath.Base(config.Path)))
	return filepath.Join(config.Cache.Dir, "daemon-"+key.String()[:16]+".json")
}

func readCard(path string) (c card, err error) {
	const longest = 4096
	file, err := os.Open(path)
	if err != nil {
		return c, err
	}
	defer file.Close()
	err = json.NewDecoder(io.LimitReader(file, longest)).Decode(&c)
	return c, err
}

// cardHolder keeps a daemon's card in place. Without it builds still work, only by themselves, so errors are dropped.
type cardHolder struct {
	card
	mu   sync.Mutex
	path string // where it was last put
}

// put writes the card if it is missing, as after the cache was deleted or moved.
// On first putting it somewhere, it replaces any other.
func (h *cardHolder) put(config *rules.Config) {
	h.mu.Lock()
	defer h.mu.Unlock()
	path := cardPath(config)
	if _, err := os.Lstat(path); path == h.path && !errors.Is(err, fs.ErrNotExist) {
		return
	}
	h.removeLocked()
	h.path = path
	data, _ := json.Marshal(h.card)
	_ = os.MkdirAll(filepath.Dir(path), 0o777)
	_ = os.Remove(path) // it may have wider permissions
	if file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		_, _ = file.Write(data)
		file.Close()
	}
}

func (h *cardHolder) remove() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.removeLocked()
}

func (h *cardHolder) removeLocked() {
	if found, err := readCard(h.path); err == nil && found == h.card {
		_ = os.Remove(h.path)
	}
}
