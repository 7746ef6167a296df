paths:
  /grants:
    get:
      operationId: listGrants
      summary: The grants in force, or those that go to one caller
      parameters:
        - name: user
          in: query
          description: Those that go to this user, by an ID, a group, an alias or `all`.
          schema: {type: string}
        - name: group
          in: query
          description: Those that go to whoever is in this group, or claims it on signing in.
          schema: {$ref: "#/components/schemas/Texts"}
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Cursor"
      responses:
        "200":
          description: The grants that match any filter, or all of them.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/GrantPage"}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createGrant
      summary: Make a grant, whose ID the server chooses
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Grant"}
      responses:
        "201":
          description: Created.
          headers:
            Location: {$ref: "#/components/headers/Location"}
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Grant"}
        default: {$ref: "#/components/responses/Problem"}
  /grants/{id}:
    parameters:
      - $ref: "#/components/parameters/PathId"
    get:
      operationId: getGrant
      summary: One grant, until it expires
      responses:
        "200":
          description: The grant.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Grant"}
        default: {$ref: "#/components/responses/Problem"}
    put:
      operationId: putGrant
      summary: Create or replace a grant
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Grant"}
      responses:
        "200":
          description: Replaced.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Grant"}
        "201":
          description: Created.
          headers:
            Location: {$ref: "#/components/headers/Location"}
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Grant"}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteGrant
      summary: End a grant now
      responses:
        "204":
          description: Removed.
        default: {$ref: "#/components/responses/Problem"}

components:
  schemas:
    GrantPage:
      type: object
      additionalProperties: false
      required: [items]
      properties:
        items:
          type: array
          items: {$ref: "#/components/schemas/Grant"}
        next: {$ref: "#/components/schemas/Next"}
    Grant:
      type: object
      description: Adds `rights` to those of every caller with the role `user` whom `to` covers.
      additionalProperties: false
      required: [to, rights]
      properties:
        id: {type: string, description: "Comes from the path, or from the server."}
        to: {$ref: "#/components/schemas/Targets"}
        rights: {$ref: "#/components/schemas/Rights"}
        expiresAt: {$ref: "#/components/schemas/Time"}
        note: {type: string}
        createdAt: {$ref: "#/components/schemas/Time"}
        warnings:
          description: One for each group or alias in `rights` that does not exist. Ignored as input.
          allOf:
            - $ref: "#/components/schemas/Texts"
