package live

import (
	"net/http"
	"path"
	"slices"
	"strconv"
)

// contentPolicy lets the page load and ask for nothing but what this server has, and run no
// script or style that is written inline.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

var safetyHeaders = map[string]string{
	"Content-Security-Policy":      contentPolicy,
	"X-Content-Type-Options":       "nosniff",
	"X-Frame-Options":              "DENY",
	"Cross-Origin-Resource-Policy": "same-origin",
	"Cross-Origin-Opener-Policy":   "same-origin",
	"Referrer-Policy":              "same-origin", // with no-referrer, a browser may send "Origin: null"
	"Cache-Control":                "no-store",
}

// guard refuses what another site could make a browser send. The Host stops a name that was
// rebound to 127.0.0.1, the Origin stops scripts and forms, and Sec-Fetch-Site stops images, frames
// and links, which carry no Origin. That is stricter than http.CrossOriginProtection, which lets
// every GET through.
func guard(port int, next http.Handler) http.Handler {
	suffix := ":" + strconv.Itoa(port)
	hosts := []string{"127.0.0.1" + suffix, "localhost" + suffix}
	if port == 80 {
		hosts = append(hosts, "127.0.0.1", "localhost")
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range safetyHeaders {
			w.Header().Set(name, value)
		}
		if !slices.Contains(hosts, r.Host) || !onlyHas(r, "Origin", "http://"+r.Host) || !onlyHas(r, "Sec-Fetch-Site", "same-origin", "none") {
			http.Error(w, "tpn answers only its own page. Put http://"+hosts[0]+"/ in the address bar to open it.", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// onlyHas reports whether a header is missing or has none but the allowed values.
func onlyHas(r *http.Request, header string, allowed ...string) bool {
	return !slices.ContainsFunc(r.Header.Values(header), func(value string) bool { return !slices.Contains(allowed, value) })
}

// contentTypes are fixed here because the system's table may be wrong: some Windows machines call
// .js text/plain, which a browser will not run as a module.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

// asset serves one embedded file. No part of a request ever names a file.
func asset(name string) http.HandlerFunc {
	data, _ := page.ReadFile("page/" + name) // the names come from the same embedded folder
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
		w.Write(data)
	}
}
