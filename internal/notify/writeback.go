package notify

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/files/tickets"
)

// defaultCallsPerMinute leaves others some of Freshservice's smallest allowance, which is 100 for a whole account.
const defaultCallsPerMinute = 60

// writeBack is one ticket system, in which the Risk of changes is set.
type writeBack struct {
	// name is for logs and metrics.
	name    string
	system  *tickets.System
	address *url.URL
	header  http.Header
	match   *regexp.Regexp
	// pace is the least time between two calls.
	pace time.Duration
}

// owner names the write-back in its records, so that a corrected address starts afresh.
func (w *writeBack) owner() string { return w.system.Name + " " + w.address.Host + w.address.Path }

func (p *parser) writeBack(m node) {
	w := &writeBack{name: m.what, pace: time.Minute / defaultCallsPerMinute}
	switch {
	case m.what == "freshservice" && m.keys("url", "key_file", "key_env", "match", "calls_per_minute"):
		key, _ := p.secret(m, "key")
		w.system, w.header = tickets.Freshservice, basicAuth(key, "X")
		w.address = openURL(m.get("url"), `"https://example.freshservice.com"`)
	case m.what == "servicenow" && m.keys("url", "user", "password_file", "password_env", "match", "calls_per_minute"):
		password, _ := p.secret(m, "password")
		w.system, w.header = tickets.ServiceNow, basicAuth(m.get("user").text("scorestream"), password)
		w.address = openURL(m.get("url"), `"https://example.service-now.com"`)
	default:
		return
	}
	w.match, w.address.Path = readMatch(m), strings.TrimSuffix(w.address.Path, "/")
	if strings.Contains(w.address.Path+"/", "/api/") || w.address.RawQuery != "" {
		m.get("url").fail("give only the address of the instance; the path of the API is added to it")
	}
	if rate := m.get("calls_per_minute"); m.has(rate.what) {
		if calls, err := strconv.ParseUint(rate.Text, 10, 16); err != nil || calls == 0 {
			rate.fail("expected a whole number from 1 to 65535, such as 60")
		} else {
			w.pace = time.Minute / time.Duration(calls)
		}
	}
	for _, other := range p.writeBacks {
		if other.owner() == w.owner() && w.address.Host != "" {
			m.fail("this system is listed twice, which would double the rate of calls; list it once, with a list of patterns in match")
		} else if other.system == w.system {
			w.name = fmt.Sprintf("%s#%d", m.what, len(p.writeBacks)+1)
		}
	}
	p.writeBacks = append(p.writeBacks, w)
}

var (
	freshserviceChange = regexp.MustCompile(`^CHN-([1-9][0-9]{0,18})$`)
	sysID              = regexp.MustCompile(`^[\w-]{1,64}$`)
)

// covers reports whether a change may be one of this system's, going by its id.
func (w *writeBack) covers(changeID string) bool {
	return w.match.MatchString(changeID) && freshserviceChange.MatchString(changeID) == (w.system == tickets.Freshservice)
}

// ticketID returns what the API knows a change by, or "" if its fields do not say. It is safe in a path.
func (w *writeBack) ticketID(changeID, fields string) string {
	id := w.system.KeyOf(fields)
	if w.system == tickets.Freshservice {
		if number := strings.TrimPrefix(changeID, "CHN-"); id == "" || id == number {
			return number
		}
	} else if sysID.MatchString(id) {
		return id
	}
	return ""
}

// refusedError says that the system will not set this Risk in this ticket, though it may work for others.
type refusedError struct{ error }

// set makes one call.
func (w *writeBack) set(ctx context.Context, ticketID string, risk level) error {
	code, _ := w.system.Codes("risk").Code(risk.String())
	method, path, value := http.MethodPatch, "api/now/table/change_request", any(code)
	if w.system == tickets.Freshservice {
		method, path, value = http.MethodPut, "api/v2/changes", json.Number(code)
	}
	answer, err := call(ctx, method, w.address.JoinPath(path, ticketID), w.header, encode(map[string]any{"risk": value}))
	aboutTicket := []int{http.StatusBadRequest, http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusGone, http.StatusUnprocessableEntity}
	if refusal, ok := errors.AsType[*statusError](err); ok && slices.Contains(aboutTicket, refusal.code) {
		return refusedError{err}
	} else if err != nil {
		return err
	}
	if bytes.HasPrefix(bytes.TrimSpace(answer), []byte("<")) {
		return errors.New("the answer was a web page, such as one for logging in, and not the API's")
	}
	// ServiceNow answers 200 with the old value if the user may not write the field.
	var record struct{ Result struct{ Risk string } }
	if json.Unmarshal(answer, &record) == nil && record.Result.Risk != "" && w.levelOf(record.Result.Risk) != risk {
		return refusedError{errors.New("the system took the call and kept another Risk: check the user's rights, and its own rules for Risk")}
	}
	return nil
}

// levelOf reads a Risk as a ticket may hold it: a word, a label or a code.
func (w *writeBack) levelOf(text string) level {
	codes := w.system.Codes("risk")
	if code, ok := codes.Code(text); ok {
		text = code
	}
	word, _ := codes.Word(text)
	return levelOf(word)
}
