// Starts the API viewer. With no validator it asks no other host for a badge.

SwaggerUIBundle({ url: "openapi.json", dom_id: "#reference", validatorUrl: null, deepLinking: true });
