package files

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/width"

	"github.com/scorestream/scorestream/internal/base/names"
	"github.com/scorestream/scorestream/internal/files/reports"
	"github.com/scorestream/scorestream/internal/files/sheet"
	"github.com/scorestream/scorestream/internal/files/textfile"
	"github.com/scorestream/scorestream/internal/files/tickets"
	"github.com/scorestream/scorestream/schemas"
)

// Options say what files leave unsaid. Each stands for the flag of the same name.
type Options struct {
	// Type is the type of events that give none.
	Type string
	// Source is the ticket system whose records the files hold.
	Source string
	// Timezone returns the rules' zone, for a source's dates that give none. Nil means UTC.
	Timezone func() (*time.Location, error)
	// Map holds FIELD=COLUMN pairs, and Set FIELD=VALUE pairs.
	Map, Set []string
	// Only holds COLUMN=VALUE pairs. A row is kept if each of their columns has one of its values.
	Only []string
	// Rows is every scan's total_rows_scanned.
	Rows *int64
	// DateOrder is dmy, mdy or ymd, and Decimal is point or comma.
	DateOrder, Decimal string
	Encoding           string
	// Recorded is the time of events that give none.
	Recorded time.Time
	Stdin    io.Reader
}

// Validate reports an option that cannot be right for any file.
func (o Options) Validate() error { return new(settings).settle(o) }

// settings are options that were checked and parsed.
type settings struct {
	Options
	eventType schemas.Type
	system    *tickets.System
	// mapped takes fields from columns, and constants give them one value.
	mapped, constants []assignment
	only              []filter
	// strayName is a name in either list that only a change request can have.
	strayName string
	encoding  encoding.Encoding
}

type assignment struct {
	field, text string
	// key is a column's text as nameKey spells it, and parts are the keys of an id given as A+B.
	key   string
	parts []string
}

// joins reports whether a row has all the parts of an id, and no column of the very name A+B.
func (a *assignment) joins(keys []string) bool {
	return a.parts != nil && !slices.Contains(keys, a.key) &&
		!slices.ContainsFunc(a.parts, func(part string) bool { return !slices.Contains(keys, part) })
}

func (s *settings) settle(o Options) (err error) {
	s.Options = o
	if !slices.Contains([]sheet.Order{"", sheet.DayFirst, sheet.MonthFirst, sheet.YearFirst}, sheet.Order(o.DateOrder)) {
		return fmt.Errorf("--date-order: %q is not dmy, mdy or ymd", o.DateOrder)
	}
	if !slices.Contains([]string{"", point, comma}, o.Decimal) {
		return fmt.Errorf("--decimal: %q is not point or comma", o.Decimal)
	}
	if o.Encoding != "" {
		if s.encoding, err = textfile.Lookup(o.Encoding); err != nil {
			return fmt.Errorf("--encoding: %w", err)
		}
	}
	var known bool
	if s.eventType, known = schemas.ParseType(typeName(o.Type)); !known && o.Type != "" {
		return fmt.Errorf("--type: %q is not one of %s, %s, %s and %s", o.Type,
			schemas.ViolationDetected, schemas.ReviewStatusChanged, schemas.ScanUpdated, schemas.ChangeRequestUpdated)
	}
	if err := s.settleSource(); err != nil {
		return err
	}
	if o.Rows != nil {
		if *o.Rows < 0 || *o.Rows >= 1<<53 {
			return fmt.Errorf("--rows: %d is not from 0 to 2^53-1", *o.Rows)
		}
		s.constants = []assignment{{field: "total_rows_scanned", text: strconv.FormatInt(*o.Rows, 10)}}
	}
	if err := s.settleOnly(); err != nil {
		return err
	}
	if err := s.assign(&s.mapped, "--map", "FIELD=COLUMN, such as severity=Risk", o.Map); err != nil {
		return err
	}
	if err := s.assign(&s.constants, "--set", "FIELD=VALUE, such as scan_id=march", o.Set); err != nil {
		return err
	}
	return s.settleTarget()
}

// settleTarget refuses the values that an event would take for absent.
func (s *settings) settleTarget() error {
	for i, a := range s.constants {
		switch raw, ok := yesOrNo(a.text); {
		case s.eventType == schemas.ChangeRequestUpdated:
		case a.field == "target_id" && (reports.FitID(a.text) != a.text || !utf8.ValidString(a.text)):
			return errors.New("--set target_id: must be UTF-8 text of at most 256 bytes")
		case a.field == "partial" && !ok:
			return fmt.Errorf("--set partial: %q is not true or false", a.text)
		case a.field == "partial":
			s.constants[i].text = raw
		}
	}
	return nil
}

func (s *settings) assign(list *[]assignment, flag, form string, pairs []string) error {
	for _, pair := range pairs {
		name, text, found := strings.Cut(pair, "=")
		field, text := fieldName(name), strings.TrimSpace(text)
		switch {
		case !found || field == "" || (text == "" && flag == "--set"):
			return fmt.Errorf("%s: %q is not %s", flag, pair, form)
		case s.assigns(field):
			return fmt.Errorf("%s: %s is given twice", flag, field)
		case isField(field):
		case s.eventType != "" && s.eventType != schemas.ChangeRequestUpdated:
			return fmt.Errorf("%s: %q is not one of %s", flag, name, strings.Join(eventFields[:], ", "))
		default:
			s.strayName = field
		}
		a := assignment{field: field, text: text, key: nameKey(text)}
		if parts := nameKeys(strings.Split(text, "+")); len(parts) > 1 && isField(field) && strings.HasSuffix(field, "_id") && !slices.Contains(parts, "") {
			a.parts = parts
		}
		*list = append(*list, a)
	}
	return nil
}

// assigns reports whether an option says where a field comes from.
func (s *settings) assigns(field string) bool {
	is := func(a assignment) bool { return sameName(a.field, field) }
	return slices.ContainsFunc(s.mapped, is) || slices.ContainsFunc(s.constants, is)
}

// mentions reports whether a flag names a column, which may still be a field under its own heading.
func (s *settings) mentions(key string) bool {
	return slices.ContainsFunc(s.mapped, func(a assignment) bool { return slices.Contains(a.parts, key) }) ||
		slices.ContainsFunc(s.only, func(f filter) bool { return f.key == key })
}

// takes reports whether --map gives a column or key to a field.
func (s *settings) takes(heading string) bool {
	return heading != "" && slices.ContainsFunc(s.mapped, func(a assignment) bool { return sameName(a.text, heading) })
}

func (s *settings) constant(field string) string {
	if i := slices.IndexFunc(s.constants, func(a assignment) bool { return a.field == field }); i >= 0 {
		return s.constants[i].text
	}
	return ""
}

// eventFields are the names that a flat object may have, besides a change's fields and survey.
var eventFields = [...]string{
	"type", "time", "version", "scan_id", "violation_id", "severity", "status", "rule_id", "total_rows_scanned", "change_id",
	"target_id", "total_violations", "partial", "until", "title", "location", "reviewer", "note",
}

// isCommonWord tells the fields whose names could as well be a cell or a caption, and so show no header.
func isCommonWord(field string) bool {
	return slices.Contains([]string{"partial", "until", "title", "location", "reviewer", "note"}, field)
}

// yesOrNo reads the words for true and false that people and spreadsheets write.
func yesOrNo(text string) (raw string, ok bool) {
	switch nameKey(text) {
	case "true", "yes", "y", "1":
		return "true", true
	case "false", "no", "n", "0":
		return "false", true
	}
	return "", false
}

func isField(name string) bool { return slices.Contains(eventFields[:], name) }

// fieldName returns the field that a heading such as "Scan ID" or "scanId" stands for, or else the heading.
func fieldName(heading string) string {
	key := nameKey(heading)
	for i, known := range fieldKeys {
		if key == known {
			return eventFields[i]
		}
	}
	return strings.TrimSpace(heading)
}

var fieldKeys = func() (keys [len(eventFields)]string) {
	for i, field := range eventFields {
		keys[i] = nameKey(field)
	}
	return keys
}()

func nameKey(name string) string {
	return strings.ReplaceAll(names.Normalize(width.Fold.String(name)), "_", "")
}

func sameName(a, b string) bool { return a == b || nameKey(a) == nameKey(b) }

// typeName spells a type as events do, so that a person may write "Violation Detected".
func typeName(text string) string {
	if _, ok := schemas.ParseType(text); ok {
		return text
	}
	name := strings.ReplaceAll(names.Normalize(width.Fold.String(text)), "_", "-")
	if _, ok := schemas.ParseType(name); ok {
		return name
	}
	return text
}
