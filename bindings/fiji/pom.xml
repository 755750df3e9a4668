<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>
  <groupId>convexcut</groupId>
  <artifactId>ConvexCut_</artifactId>
  <version>0.1.0</version>
  <name>ConvexCut</name>
  <description>Finds many convex objects in 2D and 3D images, in Fiji and ImageJ.</description>
  <licenses>
    <license><name>MIT</name></license>
    <license><name>Apache-2.0</name></license>
  </licenses>
  <developers>
    <developer><name>The convexcut developers</name></developer>
  </developers>

  <properties>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
    <maven.compiler.release>8</maven.compiler.release>
    <cargo.output>${project.basedir}/../../target/release</cargo.output>
    <licences.folder>${project.basedir}/../..</licences.folder>
    <native.processor>x86-64</native.processor>
    <native.system>linux</native.system>
  </properties>

  <dependencies>
    <dependency>
      <groupId>net.imagej</groupId>
      <artifactId>ij</artifactId>
      <version>1.54p</version>
      <scope>provided</scope>
    </dependency>
    <dependency>
      <groupId>net.java.dev.jna</groupId>
      <artifactId>jna</artifactId>
      <version>5.14.0</version>
      <scope>provided</scope>
    </dependency>
    <dependency>
      <groupId>junit</groupId>
      <artifactId>junit</artifactId>
      <version>4.13.2</version>
      <scope>test</scope>
    </dependency>
    <!-- What Fiji uses to run ImageJ with no display. -->
    <dependency>
      <groupId>net.imagej</groupId>
      <artifactId>ij1-patcher</artifactId>
      <version>1.2.9</version>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <finalName>ConvexCut_</finalName>
    <resources>
      <resource>
        <directory>src/main/resources</directory>
      </resource>
      <!-- This machine's library, from `cargo build`, under the folder name that JNA has for the platform. -->
      <resource>
        <directory>${cargo.output}</directory>
        <targetPath>${native.system}-${native.processor}</targetPath>
        <includes>
          <include>libconvexcut.so</include>
          <include>libconvexcut.dylib</include>
          <include>convexcut.dll</include>
        </includes>
      </resource>
      <!-- A release puts every platform's library here, in such folders. -->
      <resource>
        <directory>natives</directory>
      </resource>
      <resource>
        <directory>${licences.folder}</directory>
        <targetPath>META-INF</targetPath>
        <includes>
          <include>LICENSE-*</include>
          <include>THIRD-PARTY-NOTICES.txt</include>
        </includes>
      </resource>
    </resources>
    <plugins>
      <plugin>
        <artifactId>maven-resources-plugin</artifactId>
        <version>3.3.1</version>
      </plugin>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <version>3.13.0</version>
        <configuration>
          <failOnWarning>true</failOnWarning>
          <compilerArgs>
            <!-- Newer compilers warn of release 8 itself, which many Fiji installations still run. -->
            <arg>-Xlint:all,-options</arg>
          </compilerArgs>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <version>3.4.2</version>
      </plugin>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <version>3.5.2</version>
      </plugin>
      <!-- The tests are of the packed jar, so they run in `mvn verify`. -->
      <plugin>
        <artifactId>maven-failsafe-plugin</artifactId>
        <version>3.5.2</version>
        <configuration>
          <argLine>-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Duser.home="${project.build.directory}/home"</argLine>
          <reuseForks>false</reuseForks>
          <forkedProcessTimeoutInSeconds>900</forkedProcessTimeoutInSeconds>
          <systemPropertyVariables>
            <convexcut.command>${cargo.output}/convexcut</convexcut.command>
            <convexcut.repository>${project.basedir}/../..</convexcut.repository>
          </systemPropertyVariables>
        </configuration>
        <executions>
          <execution>
            <goals>
              <goal>integration-test</goal>
              <goal>verify</goal>
            </goals>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <profile>
      <id>macos</id>
      <activation><os><family>mac</family></os></activation>
      <properties><native.system>darwin</native.system></properties>
    </profile>
    <profile>
      <id>windows</id>
      <activation><os><family>windows</family></os></activation>
      <properties><native.system>win32</native.system></properties>
    </profile>
    <profile>
      <id>arm</id>
      <activation><os><arch>aarch64</arch></os></activation>
      <properties><native.processor>aarch64</native.processor></properties>
    </profile>
  </profiles>
</project>
