// Package release_test holds the present binary and packages to what the last release offered.
// The script apidiff, beside it, does so for the exported names of schemas and scoring.
package release_test

import (
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

const releaseList = "testdata/surface.txt"

// surface is what programs can use of a binary. A name, such as a flag or a metric, has details:
// the commands that take it, or its labels.
type surface map[string][]string

func (s surface) add(name string, details ...string) {
	s[name] = slices.Compact(slices.Sorted(slices.Values(append(s[name], details...))))
}

func (s surface) String() string {
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(s)) {
		text.WriteString(strings.TrimSuffix(name+": "+strings.Join(s[name], ", "), ": ") + "\n")
	}
	return text.String()
}

func TestTheBinaryKeepsAllOfTheRelease(t *testing.T) {
	binary, err := rig.Build()
	must.Succeed(t, err)
	defer rig.RemoveBuilds()
	present := survey(t, binary)
	for line := range strings.Lines(must.Read(t, releaseList)) {
		name, details, _ := strings.Cut(strings.TrimSpace(line), ": ")
		kept, found := present[name]
		if !found {
			t.Errorf("the release's %s is gone", name)
			continue
		}
		for detail := range strings.SplitSeq(details, ", ") {
			if detail != "" && !slices.Contains(kept, detail) {
				t.Errorf("the release's %s has lost %q", name, detail)
			}
		}
	}
}

func survey(t *testing.T, binary rig.Binary) surface {
	s := surface{}
	s.addCommand(t, binary, "")
	service, err := binary.Start("dev", "--data-dir", t.TempDir(), "--kafka-listen=127.0.0.1:0", "--redis-listen=127.0.0.1:0")
	must.Succeed(t, err)
	defer service.Kill()
	s.addRoutes(t, service)
	s.addMetrics(t, service)
	return s
}

var (
	commandRow = regexp.MustCompile(`(?m)^  ([a-z]+(?: [a-z]+)?)  `)
	flagRow    = regexp.MustCompile(`(?m)^ {2,6}(?:-\w, )?(--[a-z-]+)(=?)[^$]*?\(\$(\w+)\)`)
	helpRow    = regexp.MustCompile(`(?m)^ +(?:-h, --help|--version) .*$`)
)

// addCommand reads a command's help, and that of the commands below it.
func (s surface) addCommand(t *testing.T, binary rig.Binary, command string) {
	result, err := binary.Run(append(strings.Fields(command), "--help")...)
	must.Succeed(t, err)
	for _, row := range flagRow.FindAllStringSubmatch(helpRow.ReplaceAllString(result.Stdout, ""), -1) {
		s.add("flag "+row[1]+strings.Replace(row[2], "=", "=VALUE", 1)+" with variable "+row[3], command)
	}
	for _, row := range commandRow.FindAllStringSubmatch(result.Stdout, -1) {
		if below := row[1]; below != command && strings.HasPrefix(below, command) {
			s.add("command " + below)
			s.addCommand(t, binary, below)
		}
	}
}

// addRoutes takes the page and the routes of the OpenAPI document, where the server does know them.
func (s surface) addRoutes(t *testing.T, service *rig.Service) {
	_, body, err := service.Get("/openapi.json")
	must.Succeed(t, err)
	var document struct {
		Paths map[string]map[string]json.RawMessage
	}
	must.Succeed(t, json.Unmarshal(body, &document))
	document.Paths["/"] = map[string]json.RawMessage{"get": nil}
	for path, operations := range document.Paths {
		for _, method := range []string{http.MethodGet, http.MethodPost} {
			if _, ok := operations[strings.ToLower(method)]; ok && serves(t, method, service.URL+strings.ReplaceAll(path, "{id}", "x")) {
				s.add("route " + method + " " + path)
			}
		}
	}
}

func serves(t *testing.T, method, url string) bool {
	request, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	must.Succeed(t, err)
	response, err := http.DefaultClient.Do(request)
	must.Succeed(t, err)
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusNotFound {
		return response.StatusCode != http.StatusMethodNotAllowed
	}
	problem, err := io.ReadAll(response.Body)
	must.Succeed(t, err)
	return !strings.Contains(string(problem), "no_such_route")
}

var (
	metricFamily = regexp.MustCompile(`(?m)^# TYPE (scorestream_\w+) (\w+)\n.*`)
	metricLabel  = regexp.MustCompile(`[{,](\w+)="`)
)

func (s surface) addMetrics(t *testing.T, service *rig.Service) {
	_, body, err := service.Get("/metrics")
	must.Succeed(t, err)
	for _, family := range metricFamily.FindAllStringSubmatch(string(body), -1) {
		name := family[2] + " " + family[1]
		s.add(name)
		for _, label := range metricLabel.FindAllStringSubmatch(family[0], -1) {
			s.add(name, label[1])
		}
	}
}
