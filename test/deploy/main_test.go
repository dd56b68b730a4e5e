// Package deploy_test checks the Compose file and deploy/ as far as that can be done without a container engine.
package deploy_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"sigs.k8s.io/yaml"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

const (
	root     = "../.."
	patience = 3 * time.Minute
)

var binary rig.Binary

func TestMain(m *testing.M) {
	var err error
	if binary, err = rig.Build(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer rig.RemoveBuilds()
	m.Run()
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	return must.Read(t, root, filepath.Join(path...))
}

func decodeStrictly(t *testing.T, into any, path ...string) {
	t.Helper()
	if err := yaml.UnmarshalStrict([]byte(read(t, path...)), into); err != nil {
		t.Fatalf("%s: %v", filepath.Join(path...), err)
	}
}

// matches returns the first group of every match.
func matches(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func status(t *testing.T, url string, headers map[string]string) int {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	must.Succeed(t, err)
	for name, value := range headers {
		request.Header.Set(name, value)
	}
	request.Host = headers["Host"]
	response, err := (&http.Client{Timeout: patience}).Do(request)
	must.Succeed(t, err)
	must.Succeed(t, response.Body.Close())
	return response.StatusCode
}
