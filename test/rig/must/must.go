// Package must holds the steps that end a test when they fail. It imports nothing of the product, so any test can use it.
package must

import (
	"os"
	"path/filepath"
)

// Test is the part of testing.TB that a property test has too.
type Test interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Succeed ends the test if there is an error.
func Succeed(t Test, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// Read returns the text of the file whose path has these elements.
func Read(t Test, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	Succeed(t, err)
	return string(content)
}

// Write writes a file into a folder, and returns its path.
func Write(t Test, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	Succeed(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}
