package notify

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	requestTimeout = 15 * time.Second
	maxAnswerBytes = 1 << 20
	// maxRetryAfter keeps one wrong header from silencing a receiver for good.
	maxRetryAfter = time.Hour
)

// client follows no redirect, which could take a secret elsewhere, or turn a POST into a GET that succeeds.
var client = &http.Client{
	Timeout:       requestTimeout,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// statusError is an answer other than 2xx.
type statusError struct {
	code       int
	retryAfter time.Duration
}

func (e *statusError) Error() string {
	text := strings.TrimSpace(fmt.Sprintf("the answer was HTTP %d %s", e.code, http.StatusText(e.code)))
	if e.code/100 == 3 {
		text += ", and no redirect is followed: configure the final URL"
	}
	return text
}

// call sends JSON, and returns the start of the answer. Its error holds nothing of the URL,
// which may be a secret, nor of the answer, which may repeat one.
func call(ctx context.Context, method string, address *url.URL, header http.Header, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, address.String(), bytes.NewReader(body))
	if err != nil {
		return nil, errors.New("the URL is not valid")
	}
	request.Header = http.Header{"Content-Type": {"application/json"}, "Accept": {"application/json"}, "User-Agent": {"scorestream"}}
	maps.Copy(request.Header, header)
	response, err := client.Do(request)
	if err != nil {
		return nil, withoutAddress(err)
	}
	defer func() { _ = response.Body.Close() }()
	answer, _ := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
	if response.StatusCode/100 != 2 {
		return nil, &statusError{response.StatusCode, retryAfter(response.Header.Get("Retry-After"), time.Now())}
	}
	return answer, nil
}

func withoutAddress(err error) error {
	if lookup, ok := errors.AsType[*net.DNSError](err); ok && lookup.IsNotFound {
		return errors.New("the host's name is not known")
	} else if ok {
		return errors.New("the host's name could not be looked up")
	}
	if failure, ok := errors.AsType[net.Error](err); ok && failure.Timeout() {
		return fmt.Errorf("there was no answer within %s", requestTimeout)
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return errors.New("the server's certificate has expired, is for another host, or is from an authority that is not trusted")
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		if _, nested := errors.AsType[*net.OpError](op.Err); nested {
			return withoutAddress(op.Err)
		}
		return fmt.Errorf("the connection failed: %w", op.Err)
	}
	return errors.New("the answer was cut off, or was not in the protocol that the URL names")
}

// retryAfter reads the header in either form: seconds, or a date.
func retryAfter(header string, now time.Time) time.Duration {
	if seconds, err := strconv.ParseFloat(header, 64); err == nil && seconds > 0 {
		return time.Duration(min(seconds, maxRetryAfter.Seconds()) * float64(time.Second))
	}
	if at, err := http.ParseTime(header); err == nil {
		return min(max(at.Sub(now), 0), maxRetryAfter)
	}
	return 0
}

func basicAuth(user, password string) http.Header {
	return http.Header{"Authorization": {"Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))}}
}

// encode is for this package's own types, which always encode.
func encode(value any) []byte {
	encoded, _ := json.Marshal(value)
	return encoded
}
