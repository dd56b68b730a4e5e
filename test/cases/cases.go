// Package cases loads folders of events with their expected scores, and compares scores with them.
// The folders lie beside the repository, in ../shared/cases and ../shared/cases-to-pass, and may be absent.
package cases

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/big"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Case is one folder.
type Case struct {
	Name string
	// Events and Rules are paths. Rules is empty for the default rules.
	Events, Rules string
	// Rejected lists the lines of Events that must be rejected.
	Rejected []int

	expected map[string]any
}

// built names the folders of cases-to-pass whose features exist.
var built = []string{"risk-worst-case", "statuses", "targets", "targets-random"}

// All returns the cases, or none if their folder is absent.
func All() ([]Case, error) {
	root, err := filepath.Abs(".")
	if err != nil {
		return nil, err
	}
	for !exists(filepath.Join(root, "go.mod")) {
		if root == filepath.Dir(root) {
			return nil, errors.New("the working folder is not in the repository")
		}
		root = filepath.Dir(root)
	}
	folder := filepath.Join(root, "..", "shared", "cases")
	entries, err := os.ReadDir(folder)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	var all []Case
	for _, name := range built {
		if ahead := filepath.Join(folder+"-to-pass", name); exists(ahead) && !exists(filepath.Join(folder, name)) {
			c, loadErr := Load(ahead)
			all, err = append(all, c), errors.Join(err, loadErr)
		}
	}
	for _, entry := range entries {
		if entry.IsDir() {
			c, loadErr := Load(filepath.Join(folder, entry.Name()))
			all, err = append(all, c), errors.Join(err, loadErr)
		}
	}
	return all, err
}

// Load reads a folder with events.jsonl and expected.jsonl, and optionally rules.yaml and rejected.txt.
func Load(folder string) (Case, error) {
	c := Case{Name: filepath.Base(folder), Events: filepath.Join(folder, "events.jsonl")}
	if rules := filepath.Join(folder, "rules.yaml"); exists(rules) {
		c.Rules = rules
	}
	rejected, err := os.ReadFile(filepath.Join(folder, "rejected.txt"))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return c, err
	}
	for field := range strings.FieldsSeq(string(rejected)) {
		line, err := strconv.Atoi(field)
		if err != nil {
			return c, fmt.Errorf("%s: rejected.txt: %w", folder, err)
		}
		c.Rejected = append(c.Rejected, line)
	}
	expected, err := os.ReadFile(filepath.Join(folder, "expected.jsonl"))
	if err != nil {
		return c, err
	}
	c.expected, err = byKey(expected)
	return c, err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// Keys returns the sorted keys of the expected scores, such as scan/<id>.
func (c *Case) Keys() []string { return slices.Sorted(maps.Keys(c.expected)) }

// Compare checks scores, given as JSON Lines in any order. There must be one for each expected score and
// no other, with every expected key equal, or absent if it is null. Objects may have more keys, except for violation_summary.
func (c *Case) Compare(scores []byte) error {
	got, err := byKey(scores)
	if err != nil {
		return err
	}
	var faults []error
	for _, key := range c.Keys() {
		if score, ok := got[key]; ok {
			faults = append(faults, compare(key, score, c.expected[key]))
		} else {
			faults = append(faults, fmt.Errorf("%s: has no score", key))
		}
		delete(got, key)
	}
	for _, key := range slices.Sorted(maps.Keys(got)) {
		faults = append(faults, fmt.Errorf("%s: has a score, and none is expected", key))
	}
	return errors.Join(faults...)
}

// CompareRejected checks the FILE:LINE: reports in a command's standard error.
func (c *Case) CompareRejected(stderr string) error {
	var got []int
	for _, match := range regexp.MustCompile(`(?m)^`+regexp.QuoteMeta(c.Events)+`:(\d+): `).FindAllStringSubmatch(stderr, -1) {
		line, _ := strconv.Atoi(match[1]) // The pattern matched digits.
		got = append(got, line)
	}
	if !slices.Equal(got, c.Rejected) {
		return fmt.Errorf("rejected the lines %v, want %v", got, c.Rejected)
	}
	return nil
}

func byKey(lines []byte) (map[string]any, error) {
	scores := map[string]any{}
	decoder := json.NewDecoder(bytes.NewReader(lines))
	decoder.UseNumber()
	for decoder.More() {
		var score map[string]any
		if err := decoder.Decode(&score); err != nil {
			return nil, err
		}
		key := fmt.Sprint("scan/", score["scan_id"])
		for _, kind := range []string{"change", "target", "rollup"} {
			if id, ok := score[kind+"_id"]; ok {
				key = fmt.Sprint(kind, "/", id)
			}
		}
		if scores[key] != nil {
			return nil, fmt.Errorf("%s: has two scores", key)
		}
		scores[key] = score
	}
	return scores, nil
}

func compare(path string, got, want any) error {
	var faults []error
	switch want := want.(type) {
	case map[string]any:
		object, ok := got.(map[string]any)
		if !ok || (strings.HasSuffix(path, ".violation_summary") && len(object) != len(want)) {
			break
		}
		for _, key := range slices.Sorted(maps.Keys(want)) {
			if value, ok := object[key]; ok {
				faults = append(faults, compare(path+"."+key, value, want[key]))
			} else if want[key] != nil {
				faults = append(faults, fmt.Errorf("%s.%s: is missing", path, key))
			}
		}
		return errors.Join(faults...)
	case []any:
		list, ok := got.([]any)
		if !ok || len(list) != len(want) {
			break
		}
		for i := range want {
			faults = append(faults, compare(fmt.Sprintf("%s[%d]", path, i), list[i], want[i]))
		}
		return errors.Join(faults...)
	case json.Number:
		if number, ok := got.(json.Number); ok && sameNumber(number, want) {
			return nil
		}
	default:
		if got == want {
			return nil
		}
	}
	return fmt.Errorf("%s: got %v, want %v", path, got, want)
}

func sameNumber(a, b json.Number) bool {
	x, okA := new(big.Rat).SetString(string(a))
	y, okB := new(big.Rat).SetString(string(b))
	return okA && okB && x.Cmp(y) == 0
}
