paths:
  /keys:
    get:
      operationId: listKeys
      summary: The IDs and users of the XML protection keys
      parameters:
        - {name: user, in: query, description: Only the keys of this user., schema: {type: string}}
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Cursor"
      responses:
        "200":
          description: In the order of their IDs.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/KeyPage"}
        default: {$ref: "#/components/responses/Problem"}
  /keys/{id}:
    parameters:
      - $ref: "#/components/parameters/PathId"
    get:
      operationId: getKey
      summary: Whose key this is
      responses:
        "200":
          description: All but the key itself.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Key"}
        default: {$ref: "#/components/responses/Problem"}
    put:
      operationId: putKey
      summary: Store an XML protection key
      description: 409 if the ID is that of another user's key, or the master key is missing.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [user, key]
              properties:
                id: {type: string}
                user:
                  type: string
                  description: An MC service ID, spelt as the client does, or a server's identity.
                key: {type: string, pattern: "^[0-9a-fA-F]{32}$", description: The CSK or SPK.}
      responses:
        "200":
          description: Replaced.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Key"}
        "201":
          description: Created.
          headers:
            Location: {$ref: "#/components/headers/Location"}
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Key"}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteKey
      summary: Remove an XML protection key
      responses:
        "204":
          description: Removed.
        default: {$ref: "#/components/responses/Problem"}

components:
  schemas:
    KeyPage:
      type: object
      additionalProperties: false
      required: [items]
      properties:
        items:
          type: array
          items: {$ref: "#/components/schemas/Key"}
        next: {$ref: "#/components/schemas/Next"}
    Key:
      type: object
      additionalProperties: false
      required: [id, user, createdAt]
      properties:
        id: {type: string, pattern: "^[0-9a-f]{8}$"}
        user: {type: string}
        createdAt: {$ref: "#/components/schemas/Time"}
