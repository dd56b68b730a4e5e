package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

// manual returns the text of each page by its path.
func manual(t *testing.T) map[string]string {
	pages := map[string]string{}
	for _, pattern := range []string{"../../*.md", "../../docs/*.md"} {
		paths, _ := filepath.Glob(pattern)
		for _, path := range paths {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			pages[path] = string(text)
		}
	}
	return pages
}

func parser(t *testing.T) *kong.Kong {
	p, err := newParser(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return p
}

var (
	commandLine = regexp.MustCompile(`(?m)^\s*(?:go run \./cmd/)?scorestream ([a-z]+(?: [^#|>&\n]*)?)`)
	shellBlock  = regexp.MustCompile("(?s)```sh\n(.*?)```")
)

func TestDocumentedCommandsParse(t *testing.T) {
	examples := map[string]string{}
	for path, text := range manual(t) {
		for _, block := range shellBlock.FindAllStringSubmatch(text, -1) {
			examples[path] += strings.ReplaceAll(block[1], "\\\n", "")
		}
	}
	for _, command := range parser(t).Model.Leaves(true) {
		_, examples[command.Path()], _ = strings.Cut(strings.ReplaceAll(command.Detail, "\\\n", ""), "Example")
	}
	count := 0
	for where, text := range examples {
		for _, line := range commandLine.FindAllStringSubmatch(text, -1) {
			count++
			if _, err := parser(t).Parse(strings.Fields(line[1])); err != nil {
				t.Errorf("%s: scorestream %s: %v", where, line[1], err)
			}
		}
	}
	if count < 40 {
		t.Errorf("found only %d commands", count)
	}
}

func TestEveryFlagOfTheServiceIsDocumented(t *testing.T) {
	pages := manual(t)
	text := pages["../../docs/configuration.md"] + pages["../../docs/api.md"]
	for _, command := range parser(t).Model.Leaves(true) {
		for _, flag := range command.Flags {
			if len(flag.Envs) != 1 {
				t.Errorf("%s --%s has variables %q", command.Path(), flag.Name, flag.Envs)
			}
			if service := command.Name == "run" || command.Name == "dev"; service && !regexp.MustCompile("--"+flag.Name+"[^a-z-]").MatchString(text) {
				t.Errorf("%s --%s is not in the manual", command.Name, flag.Name)
			}
		}
	}
}

var (
	link      = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`)
	heading   = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInSlug = regexp.MustCompile(`[^a-z0-9 _-]`)
)

func TestLinksLeadSomewhere(t *testing.T) {
	pages := manual(t)
	for path, text := range pages {
		for _, l := range link.FindAllStringSubmatch(text, -1) {
			target := path
			if l[1] != "" {
				target = filepath.Join(filepath.Dir(path), l[1])
			}
			_, err := os.Stat(target)
			found := err == nil && l[2] == ""
			for _, h := range heading.FindAllStringSubmatch(pages[target], -1) {
				found = found || strings.ReplaceAll(notInSlug.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-") == l[2]
			}
			if !found {
				t.Errorf("%s: %s leads nowhere", path, l[0])
			}
		}
	}
}
