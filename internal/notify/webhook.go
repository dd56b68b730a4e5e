package notify

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// webhook speaks Standard Webhooks.
type webhook struct {
	address *url.URL
	key     []byte
}

func (p *parser) webhook(m node) []*endpoint {
	if !m.keys("url", "secret_file", "secret_env", "url_file", "url_env") {
		return nil
	}
	var w webhook
	switch {
	case !hasSecret(m, "url"):
		w.address = openURL(m.get("url"), `"https://example.com/in"`)
	case m.has("url"):
		m.fail("give only one of url, url_file and url_env")
	default:
		w.address = p.secretURL(m)
	}
	secret, from := p.secret(m, "secret")
	var err error
	if w.key, err = base64.StdEncoding.DecodeString(strings.TrimPrefix(secret, "whsec_")); secret != "" && (err != nil || len(w.key) == 0) {
		from.fail(`the secret is not whsec_ and then base64; make one with: echo "whsec_$(openssl rand -base64 32)"`)
	}
	return []*endpoint{{batch: 1, wantsScore: true, send: w.send}}
}

type webhookBody struct {
	Type      string    `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	Data      struct {
		Alert string          `json:"alert"`
		Key   string          `json:"key"`
		Score json.RawMessage `json:"score"`
	} `json:"data"`
}

func (w webhook) send(ctx context.Context, notices []notice) (time.Duration, error) {
	n := &notices[0]
	message := webhookBody{Type: "alert." + string(n.Status), Timestamp: n.Fired.UTC()}
	if n.Status == resolved {
		message.Timestamp = n.Resolved.UTC()
	}
	message.Data.Alert, message.Data.Key, message.Data.Score = n.alert, n.key.String(), n.Score
	body, sent := encode(message), strconv.FormatInt(time.Now().Unix(), 10)
	signature := hmac.New(sha256.New, w.key)
	signature.Write(append([]byte(n.id()+"."+sent+"."), body...))
	_, err := call(ctx, http.MethodPost, w.address, http.Header{
		"Webhook-Id": {n.id()}, "Webhook-Timestamp": {sent},
		"Webhook-Signature": {"v1," + base64.StdEncoding.EncodeToString(signature.Sum(nil))},
	}, body)
	return 0, err
}
