package lsp

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestChangesOnDisk(t *testing.T) {
	for _, client := range []string{"watches", "cannot watch", "refuses to watch"} {
		t.Run(client, func(t *testing.T) {
			e := launch(t, tree(t, module(".", panicky)))
			e.refuse = client == "refuses to watch"
			params := object{"rootUri": e.uri(".")}
			if client != "cannot watch" {
				params["capabilities"] = watching
			}
			e.initialize(params)
			e.await(found)
			if e.refuse { // the answer to this comes after the refusal has been seen to
				e.expectText("client/registerCapability", "go.mod")
				e.open("README", "")
				e.settled("README", found)
			}
			changed := func(files ...string) {
				if client == "watches" {
					e.changedOnDisk(files...)
				}
			}

			writeFile(t, e.path("lib/lib.go"), calm)
			changed("lib/lib.go")
			e.await()

			// A branch switch: a package moves, and the module has another name.
			must(t, os.RemoveAll(e.path("app")))
			writeFile(t, e.path("go.mod"), "module n\n\ngo 1.22\n")
			writeFile(t, e.path("lib/lib.go"), panicky)
			writeFile(t, e.path("web/v2/app.go"), strings.Replace(caller, "m/lib", "n/lib", 1))
			changed("app", "go.mod", "lib/lib.go", "web")
			e.await("web/v2/app.go:6")

			must(t, os.RemoveAll(e.path("web")))
			changed("web")
			e.await()
		})
	}
}

func TestBufferHidesTheDisk(t *testing.T) {
	e := start(t, module(".", calm))
	e.open("lib/lib.go", panicky)
	e.settled("lib/lib.go", found)
	e.changedOnDisk("lib/lib.go", "lib")
	e.open("app/app.go", caller)
	e.settled("app/app.go", found)
}

func TestConfigurationFile(t *testing.T) {
	e := start(t, module(".", panicky))
	e.await(found)
	configure := func(content string) {
		writeFile(t, e.path(".incranalyze.toml"), content)
		e.changedOnDisk(".incranalyze.toml")
	}
	configure("disable = [\"panics\"]\n")
	e.await()

	configure("disabel = []\n")
	e.expectText("window/showMessage", ".incranalyze.toml:1")
	e.open("app/app.go", caller)
	e.settled("app/app.go") // the last valid configuration holds

	configure("")
	e.await(found)
}

func TestSettings(t *testing.T) {
	tagged := "-- app/extra.go --\n//go:build extra\n\n" + strings.Replace(caller, "Safe", "SafeToo", 1)
	e := launch(t, tree(t, module(".", panicky)+tagged), "-checks=idle")
	e.initialize(object{"rootPath": e.root, "initializationOptions": object{"checks": []string{"panics"}}})
	e.await(found)
	set := func(settings any) { e.notify("workspace/didChangeConfiguration", object{"settings": settings}) }
	set(object{"incranalyze": object{"tags": "extra"}})
	e.await(found, "app/extra.go:8")
	set(object{"checks": []string{"panic"}})
	e.expectText("window/showMessage", "panics")
	set(object{"strict": "yes"})
	e.expectText("window/showMessage", "strict")
	set(nil)
	e.await(found)
}

func TestBrokenModuleFile(t *testing.T) {
	e := start(t, strings.Replace(module(".", panicky), "module m", "modul m", 1))
	e.expectText("window/showMessage", "go.mod")
	e.open("app/app.go", caller)
	e.settled("app/app.go")
	for range 2 { // before the first load, and after it
		writeFile(t, e.path("go.mod"), "module m\n")
		e.changedOnDisk("go.mod")
		e.await(found)
		writeFile(t, e.path("go.mod"), "modul m\n")
		e.changedOnDisk("go.mod")
		e.expectText("window/showMessage", "go.mod")
		e.await()
	}
}

func TestGoWork(t *testing.T) {
	archive := "-- go.work --\ngo 1.22\nuse (\n./app\n./lib\n)\n" +
		"-- lib/go.mod --\nmodule m/lib\n-- lib/lib.go --\n" + calm +
		"-- app/go.mod --\nmodule m/app\n-- app/app.go --\n" + caller +
		module("unused", panicky)
	for _, root := range []string{".", "lib"} {
		t.Run(root, func(t *testing.T) {
			e := launch(t, tree(t, archive))
			e.initialize(object{"rootUri": e.uri(root)})
			e.open("lib/lib.go", panicky)
			e.settled("lib/lib.go", found)
			e.open("unused/app/app.go", caller)
			e.settled("unused/app/app.go", found, "unused/"+found)
		})
	}
}

func TestSeveralFolders(t *testing.T) {
	e := launch(t, tree(t, module("a", panicky)+module("b", panicky)+module("c", panicky)))
	e.initialize(object{"workspaceFolders": []resource{{e.uri("a")}, {e.uri("b/lib")}}, "capabilities": watching})
	e.await("a/"+found, "b/"+found)
	e.notify("workspace/didChangeWorkspaceFolders", object{"event": object{"added": []resource{{e.uri("c")}}, "removed": []resource{{e.uri("a")}}}})
	e.await("b/"+found, "c/"+found)
}

func TestModulesBelowTheRoot(t *testing.T) {
	e := start(t, module("a", panicky)+module("deep/b", panicky)+module("a/nested", panicky)+module("testdata/c", panicky))
	e.await("a/"+found, "deep/b/"+found)
	e.open("a/nested/lib/lib.go", panicky)
	e.settled("a/nested/lib/lib.go", "a/"+found, "a/nested/"+found, "deep/b/"+found)
}

func TestTooManyModulesWaitToBeOpened(t *testing.T) {
	var archive string
	for i := range maxEager + 1 {
		archive += module(fmt.Sprint("m", i), panicky)
	}
	e := start(t, archive)
	e.expectText("window/logMessage", "more than 8 modules")
	e.open("m3/lib/lib.go", panicky)
	e.settled("m3/lib/lib.go", "m3/"+found)
}

func TestNoRoot(t *testing.T) {
	e := launch(t, tree(t, module("a", panicky)+module("mod/x@v1.0.0", panicky)+"-- mod/cache/download/list --\n-- loose.go --\n"))
	e.initialize(object{"rootUri": nil, "workspaceFolders": nil})
	e.notify("textDocument/didOpen", object{"textDocument": object{"uri": "untitled:1", "text": caller}})
	e.open("loose.go", caller)
	e.open("mod/x@v1.0.0/app/app.go", caller)
	e.settled("mod/x@v1.0.0/app/app.go")
	e.open("a/lib/lib.go", panicky)
	e.settled("a/lib/lib.go", "a/"+found)
}

func TestModuleMadeAfterOpening(t *testing.T) {
	e := launch(t, tree(t, "-- lib/lib.go --\n"+panicky+"-- app/app.go --\n"+caller))
	e.initialize(object{})
	e.open("app/app.go", caller)
	e.settled("app/app.go")
	writeFile(t, e.path("go.mod"), "module m\n")
	e.notify("textDocument/didSave", object{"textDocument": resource{e.uri("app/app.go")}})
	e.await(found)
}

func TestLinkedRoot(t *testing.T) {
	link := filepath.Join(t.TempDir(), "link")
	if err := os.Symlink(tree(t, module(".", calm)), link); err != nil {
		t.Skip(err)
	}
	e := launch(t, link)
	e.initialize(object{"rootUri": e.uri(".")})
	e.open("lib/lib.go", panicky)
	e.settled("lib/lib.go", found) // found is relative to the link
}

func TestDocumentKeepsItsSpelling(t *testing.T) {
	e := start(t, module(".", panicky))
	uri := strings.Replace(e.uri("app/app.go"), "app.go", "%61pp.go", 1)
	e.notify("textDocument/didOpen", object{"textDocument": object{"uri": uri, "text": "\n" + caller}})
	e.await("app/app.go:7")
	if got := e.shown["app/app.go"].URI; got != uri {
		t.Errorf("published for %s, want %s", got, uri)
	}
}

func TestPatterns(t *testing.T) {
	root := t.TempDir()
	b := build{dir: root, modules: []string{root, filepath.Join(root, "a"), filepath.Join(root, "..", "b")}}
	if got, want := b.patterns(), []string{"./...", "./a/...", "../b/..."}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
