package deploy_test

import (
	"encoding/json"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// pinned is a name without a registry, and a tag with all three parts of a version.
var pinned = regexp.MustCompile(`^([a-z]+/)?[a-z]+:v?\d+\.\d+\.\d+(-alpine)?$`)

// image is what the Dockerfile's last stage sets.
type image struct {
	user                         string
	env, entrypoint, healthcheck []string
}

func loadImage(t *testing.T) image {
	t.Helper()
	_, stage, _ := strings.Cut(read(t, "deploy/Dockerfile"), "\nFROM scratch\n")
	i := image{user: strings.Join(matches(`(?m)^USER (.*)`, stage), ""), env: matches(`(?m)^ENV (.*)`, stage)}
	for instruction, argv := range map[string]*[]string{"ENTRYPOINT": &i.entrypoint, "HEALTHCHECK .* CMD": &i.healthcheck} {
		if err := json.Unmarshal([]byte(strings.Join(matches(`(?m)^`+instruction+` (.*)`, stage), "")), argv); err != nil {
			t.Fatalf("%s must be a JSON array, as the image has no shell: %v", instruction, err)
		}
	}
	return i
}

// buildContext returns the files and folders that .dockerignore lets in.
func buildContext(t *testing.T) []string {
	t.Helper()
	patterns := matches(`(?m)^([^#\n].*)`, read(t, ".dockerignore"))
	allowed := matches(`(?m)^!([\w.]+)$`, read(t, ".dockerignore"))
	if patterns[0] != "*" || len(allowed) != len(patterns)-1 {
		t.Fatalf(".dockerignore must be * and then plain exceptions, but is %q", patterns)
	}
	return allowed
}

func TestImageIsPinnedAndNotRoot(t *testing.T) {
	bases := matches(`(?m)^FROM (?:--\S+ )?(\S+)`, read(t, "deploy/Dockerfile"))
	release := matches(`(?m)^go (\d+\.\d+)`, read(t, "go.mod"))[0]
	if len(bases) != 2 || !pinned.MatchString(bases[0]) || !strings.HasPrefix(bases[0], "golang:"+release+".") {
		t.Errorf("the stages are from %q, want a pinned Go %s and scratch", bases, release)
	}
	// Kubernetes can tell only a number from root.
	if user := loadImage(t).user; !regexp.MustCompile(`^[1-9]\d*:[1-9]\d*$`).MatchString(user) {
		t.Errorf("USER is %q", user)
	}
}

func TestBuildContextHoldsEveryPackage(t *testing.T) {
	list := exec.Command("go", "list", "-deps", "-f", "{{if and .Module .Module.Main}}{{slice .Dir (len .Module.Dir)}}{{end}}", "./cmd/scorestream")
	list.Dir = root
	allowed := buildContext(t)
	for _, path := range append(strings.Fields(output(t, list)), "/go.mod", "/go.sum", "/cmd/scorestream/default.pgo") {
		if top := strings.Split(filepath.ToSlash(path), "/")[1]; !slices.Contains(allowed, top) {
			t.Errorf(".dockerignore leaves out %s", path)
		}
	}
}
