package server

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"
)

// access holds the rules that stay as they are while a daemon runs.
type access struct {
	token  string
	public bool     // other machines can connect
	names  []string // of this server, besides those of loopback
}

func newAccess(address string, bound netip.Addr, token string) access {
	a := access{token: token, public: !bound.IsLoopback()}
	if name := hostName(address); name != "" {
		a.names = append(a.names, name)
	}
	if name, err := os.Hostname(); err == nil && a.public {
		a.names = append(a.names, hostName(name), hostName(name)+".local")
	}
	return a
}

// hostName returns a host without its port, in one spelling.
func hostName(host string) string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(host, "[]"), "."))
}

func isLoopback(name string) bool {
	address, err := netip.ParseAddr(name)
	return err == nil && address.IsLoopback() || name == "localhost" || strings.HasSuffix(name, ".localhost")
}

// knowsHost keeps out a page whose own name has been made to point at this machine.
func (a access) knowsHost(host string, origins []string) bool {
	name := hostName(host)
	if _, err := netip.ParseAddr(name); err == nil && a.public {
		return true
	}
	return isLoopback(name) || slices.Contains(a.names, name) || slices.ContainsFunc(origins, func(origin string) bool {
		at, err := url.Parse(origin)
		return err == nil && name != "" && hostName(at.Host) == name
	})
}

// trusts reports whether the page at a URL may use the server, which it addressed as host.
func trusts(page, host string, origins []string) bool {
	at, err := url.Parse(page)
	if err != nil || at.Host == "" {
		return false
	}
	return isLoopback(hostName(at.Host)) || at.Scheme == "http" && strings.EqualFold(at.Host, host) ||
		slices.ContainsFunc(origins, func(origin string) bool { return strings.EqualFold(origin, at.Scheme+"://"+at.Host) })
}

// fromStranger reports whether a browser sent the request for a page that may not use the server.
func fromStranger(r *http.Request, origins []string) bool {
	if origin := r.Header.Get("Origin"); origin != "" {
		return !trusts(origin, r.Host, origins)
	}
	// Images and frames are fetched without an Origin. A link that someone follows is harmless.
	site := r.Header.Get("Sec-Fetch-Site")
	followed := r.Method == http.MethodGet && r.Header.Get("Sec-Fetch-Dest") == "document"
	return (site == "cross-site" || site == "same-site") && !followed && !trusts(r.Referer(), r.Host, origins)
}

func (a access) admits(r *http.Request) bool {
	scheme, bearer, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return a.token == "" || strings.EqualFold(scheme, "Bearer") && sameSecret(bearer, a.token) || sameSecret(r.URL.Query().Get("token"), a.token)
}

// sameSecret takes a time that tells nothing of the secret, not even its length.
func sameSecret(given, secret string) bool {
	a, b := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(secret))
	return subtle.ConstantTimeCompare(a[:], b[:]) == 1
}

// guard checks the host, the origin and the token, and answers CORS.
func (s *server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header, origins := w.Header(), s.daemon.Config().Server.Origins
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Vary", "Origin")
		if !s.access.knowsHost(r.Host, origins) {
			refuse(w, http.StatusForbidden, "this is not a name of the server; use its address, or add the name to server.origins")
			return
		}
		if fromStranger(r, origins) {
			refuse(w, http.StatusForbidden, "this origin may not use the server; add it to server.origins")
			return
		}
		header.Set("Cross-Origin-Resource-Policy", "cross-origin") // for pages that isolate themselves to share memory with workers
		if origin := r.Header.Get("Origin"); origin != "" {
			header.Set("Access-Control-Allow-Origin", origin)
			header.Set("Access-Control-Expose-Headers", "ETag, Accept-Ranges, Content-Range")
		}
		switch {
		case r.Method == http.MethodOptions: // a browser sends no token with these
			header.Set("Access-Control-Allow-Methods", "GET, HEAD, POST")
			header.Set("Access-Control-Allow-Headers", "Authorization, *")
			header.Set("Access-Control-Allow-Private-Network", "true")
			header.Set("Access-Control-Max-Age", "600")
			w.WriteHeader(http.StatusNoContent)
		case s.access.admits(r), r.URL.Path == handoffPath, strings.HasPrefix(r.URL.Path, dashboardPath):
			next.ServeHTTP(w, r)
		default:
			header.Set("WWW-Authenticate", `Bearer realm="splatbuild"`)
			refuse(w, http.StatusUnauthorized, "send the daemon's "+TokenVariable+" as Authorization: Bearer, or as ?token=")
		}
	})
}
