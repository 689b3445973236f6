package certtest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"sync"
	"testing"
	"time"
)

// Authority issues certificates that browsers accept once they trust it. Its
// keys exist only in memory.
type Authority struct {
	// Root is the certificate to trust.
	Root *x509.Certificate
	// KeyHash is the SHA-256 of the public key that all the issued certificates share.
	KeyHash [sha256.Size]byte

	rootKey, key *ecdsa.PrivateKey

	mu     sync.Mutex
	issued map[string]*tls.Certificate
}

// NewAuthority returns an Authority that is valid for a day.
func NewAuthority() (*Authority, error) {
	a := &Authority{issued: map[string]*tls.Certificate{}}
	var err error
	for _, key := range []**ecdsa.PrivateKey{&a.rootKey, &a.key} {
		if *key, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader); err != nil {
			return nil, err
		}
	}
	public, err := x509.MarshalPKIXPublicKey(a.key.Public())
	if err != nil {
		return nil, err
	}
	a.KeyHash = sha256.Sum256(public)
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: "dense tests"},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, a.rootKey.Public(), a.rootKey)
	if err != nil {
		return nil, err
	}
	a.Root, err = x509.ParseCertificate(der)
	return a, err
}

// Issue returns the certificate for a host name, the same one each time.
func (a *Authority) Issue(host string) (*tls.Certificate, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if cert := a.issued[host]; cert != nil {
		return cert, nil
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: host}, DNSNames: []string{host},
		NotBefore: a.Root.NotBefore, NotAfter: a.Root.NotAfter,
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	der, err := x509.CreateCertificate(rand.Reader, template, a.Root, a.key.Public(), a.rootKey)
	if err != nil {
		return nil, err
	}
	a.issued[host] = &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: a.key}
	return a.issued[host], nil
}

// Write puts the certificate for a host name and its key in dir, for a server in another process.
func (a *Authority) Write(t testing.TB, dir, host string) Cert {
	t.Helper()
	cert, err := a.Issue(host)
	check(t, err)
	return write(t, dir, cert.Certificate[0], a.key, a.Root.Raw)
}

// Server returns a configuration that answers to any host name.
func (a *Authority) Server() *tls.Config {
	return &tls.Config{
		GetCertificate: func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) { return a.Issue(hello.ServerName) },
		MinVersion:     tls.VersionTLS12,
	}
}
