package lsp

import (
	"net/url"
	"path/filepath"
	"strings"
	"sync"
)

// names converts between the client's URIs and paths. Paths have the symbolic
// links among their folders resolved, so that a file has one name; URIs go
// back through the links that the client used, so that it knows them.
type names struct {
	mu    sync.Mutex
	links map[string]string // from a real folder to the client's name for it
}

// folder returns the path of a folder's URI, or "" if it is no local file.
func (n *names) folder(uri string) string {
	given := uriPath(uri)
	if given == "" {
		return ""
	}
	return n.resolve(given)
}

// file returns the path of a file's URI, or "" if it is no local file.
func (n *names) file(uri string) string {
	given := uriPath(uri)
	if given == "" {
		return ""
	}
	return filepath.Join(n.resolve(filepath.Dir(given)), filepath.Base(given))
}

// resolve returns the real name of a folder, and remembers the link that led to it.
func (n *names) resolve(given string) string {
	resolved := realPath(given)
	link, target := given, resolved
	for link != target && filepath.Base(link) == filepath.Base(target) && realPath(filepath.Dir(link)) == filepath.Dir(target) {
		link, target = filepath.Dir(link), filepath.Dir(target)
	}
	if link != target {
		n.mu.Lock()
		defer n.mu.Unlock()
		if n.links == nil {
			n.links = make(map[string]string)
		}
		n.links[target] = link
	}
	return resolved
}

// uri returns the URI by which the client knows a path.
func (n *names) uri(path string) string {
	n.mu.Lock()
	defer n.mu.Unlock()
	for dir := range ancestors(path) {
		if link, ok := n.links[dir]; ok {
			return pathURI(filepath.Join(link, path[len(dir):]))
		}
	}
	return pathURI(path)
}

// realPath resolves the links in as much of a path as exists.
func realPath(path string) string {
	for dir := range ancestors(path) {
		if resolved, err := filepath.EvalSymlinks(dir); err == nil {
			return filepath.Join(resolved, path[len(dir):])
		}
	}
	return path
}

// uriPath decodes a file URI, or returns "".
func uriPath(uri string) string {
	u, err := url.Parse(uri)
	if err != nil || u.Scheme != "file" || !strings.HasPrefix(u.Path, "/") {
		return ""
	}
	path := filepath.FromSlash(u.Path)
	switch drive := filepath.VolumeName(path[1:]); {
	case u.Host != "" && u.Host != "localhost":
		if path = filepath.FromSlash("//" + u.Host + u.Path); filepath.VolumeName(path) == "" {
			return "" // only Windows has such paths
		}
	case drive != "":
		path = strings.ToUpper(drive) + path[1+len(drive):]
	}
	return filepath.Clean(path)
}

func pathURI(path string) string {
	u := url.URL{Scheme: "file", Path: filepath.ToSlash(path)}
	if share, ok := strings.CutPrefix(u.Path, "//"); ok {
		u.Host, u.Path, _ = strings.Cut(share, "/")
	}
	if !strings.HasPrefix(u.Path, "/") {
		u.Path = "/" + u.Path
	}
	return u.String()
}
